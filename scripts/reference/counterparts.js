// Writes the table of OpenCV.js's functions and their counterparts, which ends docs/porting.md.
import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { pathToFileURL } from 'node:url';
import { format, resolveConfig } from 'prettier';
import { ENTRY_POINTS, keepCurrent } from '../generated.js';

const PAGE = 'docs/porting.md';
const HEADING = '## Every function of OpenCV.js';

/** Where the name is not OpenCV's own, whatever its case and underscores. Each word in backticks has to be an export. */
const EXCEPTIONS = {
  subtract: '`sub`',
  multiply: '`mul`',
  divide: '`div`',
  compare: '`cmpEQ`, `cmpNE`, `cmpGT`, `cmpGE`, `cmpLT`, `cmpLE`',
  hconcat: '`concatHor`',
  vconcat: '`concatVert`',
  threshold: '`threshold`, `thresholdAuto`',
  integral2: '`integral`, `sqrIntegral`',
  rotatedRectPoints: '`boxPoints`',
  connectedComponentsWithStats: '`connectedComponents`',
  'arrowedLine circle drawMarker ellipse fillConvexPoly fillPoly line polylines putText rectangle': '`draw`',
  setIdentity: '`Mat`, by its static method eye',
  'matFromArray matFromImageData': '`Mat`',
  imread: 'a canvas or an image as an input; `readImage`',
  imshow: 'a canvas as a target; `writeCanvas`',
  VideoCapture: '`readCamera`, `readVideoElement`, `readVideo`',
  BackgroundSubtractorMOG2: '`backgroundSubtractor`',
  BFMatcher: '`matchDescriptors`, `knnMatch`, `radiusMatch`',
  CascadeClassifier: '`detectMultiScale`, `detectMultiScale2`',
  FastFeatureDetector: '`fast`',
  HOGDescriptor: '`hogDescriptors`, `hogDetect`, `hogDetectMultiScale`',
  calibrateCameraExtended: '`calibrateCamera`',
  drawMatchesKnn: '`drawMatches`',
  solvePnPRefineLM: '`solvePnP`',
  'dnn_Net readNet readNetFromONNX': '`loadModel`, `infer`',
  GFTTDetector: '`goodFeaturesToTrack`',
  segmentation_IntelligentScissorsMB: '`buildScissorsMap`, `getScissorsContour`',
  exceptionFromPtr: '`FuseError`',
  morphologyDefaultBorderValue: 'not needed: it is the default',
  getFontScaleFromHeight: 'not needed: text takes a height in pixels',
  setRNGSeed: 'not needed: random choices are seeded',
  'CV_MAT_DEPTH getBuildInformation getLogLevel setLogLevel': 'not needed',
};

/** Containers, lists of settings, and classes that only others derive from. */
const NO_ALGORITHM =
  /Vector$|Param(s|eters)$|^(Algorithm|AlignExposures|BackgroundSubtractor|CalibrateCRF|DescriptorMatcher|Feature2D|GraphicalCodeDetector|MergeExposures|Tracker)$/;

const plain = (name) => name.replaceAll('_', '').toLowerCase();

/** OpenCV.js would bury a thrown error under its own source. */
function fail(message) {
  console.error(`${message} See EXCEPTIONS in scripts/reference/counterparts.js.`);
  process.exit(1);
}

async function openCvNames(exceptions) {
  const cv = createRequire(import.meta.url)('@techstark/opencv-js');
  await new Promise((resolve) => (cv.Mat ? resolve() : (cv.onRuntimeInitialized = () => resolve())));
  const unknown = [...exceptions.keys()].filter((name) => typeof cv[name] !== 'function');
  if (unknown.length > 0) fail(`OpenCV.js has no ${unknown.join(', ')}.`);
  const isClass = (name) => typeof cv[name].prototype?.delete === 'function';
  const isBound = (name) => 'argCount' in cv[name] || 'overloadTable' in cv[name];
  const names = Object.keys(cv)
    // An overload is bound under its function's name and a 1.
    .filter((name) => typeof cv[name] === 'function' && !(name.endsWith('1') && name.slice(0, -1) in cv))
    .sort((a, b) => (plain(a) < plain(b) ? -1 : 1));
  return {
    version: /OpenCV (\d+\.\d+)/.exec(cv.getBuildInformation())[1],
    functions: names.filter((name) => !isClass(name) && (isBound(name) || exceptions.has(name))),
    classes: names.filter((name) => isClass(name) && !NO_ALGORITHM.test(name)),
  };
}

/** For each name, the entry points that export it. */
async function ownNames() {
  const homes = new Map();
  for (const { name: entry, types } of ENTRY_POINTS)
    for (const name of Object.keys(await import(pathToFileURL(types.replace(/\.d\.ts$/, '.js')))))
      homes.set(name, [...(homes.get(name) ?? []), entry]);
  return homes;
}

export async function writeCounterparts() {
  const exceptions = new Map(
    Object.entries(EXCEPTIONS).flatMap(([names, text]) => names.split(' ').map((name) => [name, text])),
  );
  const homes = await ownNames();
  const { version, functions, classes } = await openCvNames(exceptions);
  function rowOf(name) {
    const namesake = [...homes.keys()].find((own) => plain(own) === plain(name));
    const text = exceptions.get(name) ?? (namesake && `\`${namesake}\``);
    const entries = [...(text ?? '').matchAll(/`(\w+)`/g)].flatMap(([, own]) => {
      if (!homes.has(own)) fail(`${own} is named as the counterpart of ${name}, but is not exported.`);
      return homes.get(own).filter((entry) => entry !== 'fusecv');
    });
    return { name, text, from: [...new Set(entries)].map((entry) => `\`${entry}\``).join(', ') };
  }
  function tableOf(names, noun) {
    const rows = names.map(rowOf);
    return [
      `Of ${rows.length} ${noun}, ${rows.filter(({ text }) => !text).length} are absent.`,
      '',
      '| OpenCV.js | fusecv | Import, if not `fusecv` |',
      '| - | - | - |',
      ...rows.map(({ name, text = 'absent', from }) => `| \`${name}\` | ${text} | ${from} |`),
    ].join('\n');
  }
  const page = [
    readFileSync(PAGE, 'utf8').split(HEADING)[0],
    HEADING,
    `\`npm run generate\` makes this section from OpenCV.js ${version}. A counterpart may take other arguments; the [reference](reference.md) has those of the ops.`,
    tableOf(functions, 'functions'),
    '### Classes',
    tableOf(classes, 'classes'),
  ].join('\n\n');
  keepCurrent(PAGE, await format(page, { ...(await resolveConfig(PAGE)), filepath: PAGE }));
}
