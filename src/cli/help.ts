export const HELP = `Usage: fusecv run PIPELINE INPUT... --out FOLDER [options]
       fusecv explain PIPELINE [INPUT] [options]
       fusecv worker --queue ADDRESS --root FOLDER [options]

PIPELINE is a saved graph, or a module whose default export is a GComputation.
INPUT is an image, a video, a folder, or a glob such as 'photos/**/*.jpg'.

run: runs the pipeline on each file, and skips those that are done.
  -o, --out FOLDER     where the results go
  --set NAME=VALUE     another input: numbers, JSON or an image file (repeatable)
  --format EXTENSION   of the results; once for images, once for videos
  --quality N          of JPEG, WebP and AVIF, from 1 to 100 (default: 95)
  --codec NAME         ffmpeg's encoder for videos
  --base FOLDER        names results by their inputs' paths from this folder
  --force              does every file again
  -q, --quiet          prints only failures
  --queue ADDRESS      has workers do the files: redis://HOST:PORT or rediss://
  --root FOLDER        with --queue: where this machine has the shared folder
  --attempts N         with --queue: how often a file is tried (default: 3)

explain: prints how the pipeline is compiled, for INPUT or for a size.
  --size WIDTHxHEIGHT  without INPUT (default: 1920x1080)
  --set NAME=VALUE     as for run
  --source             adds the generated code
  --dot                prints the plan for Graphviz

worker: takes files from a queue until it is stopped.
  --queue ADDRESS      as for run; FUSECV_QUEUE_PASSWORD may hold the password
  --root FOLDER        the shared folder; no job reaches outside it (default: .)
  --stall SECONDS      after which a silent worker loses its jobs (default: 30)
  -q, --quiet          prints only failures

All three:
  --backend NAME       auto, wasm, webgpu or reference (default: auto)
  --threads N          how many threads compute (default: one for each core)
  --ops MODULE         exports the ops of your own that a saved graph names
  -h, --help           prints this
  -v, --version        prints the version

Exit status: 0 if all went well, 1 if a file failed, 2 if nothing could start.`;
