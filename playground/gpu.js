// The page that checks and times the visitor's GPU.
import { reportLines } from './gpu-report.js';
import { byId, showVerdict } from './panels.js';

const [start, copy, report] = ['start', 'copy', 'report'].map(byId);

start.onclick = async () => {
  start.disabled = copy.disabled = true;
  Object.assign(report, { hidden: false, textContent: '' });
  showVerdict('Running…');
  const failures = [];
  // The address may narrow the benchmark, as in ?only=edges.
  const only = new URLSearchParams(location.search).get('only')?.split(',');
  try {
    for await (const line of reportLines({ graphs: Number(byId('depth').value), only, failures }))
      report.append(`${line}\n`);
    showVerdict(
      failures.length > 0 ? `Done. Failures: ${failures.length}.` : 'Done. Nothing failed.',
      failures.length > 0,
    );
  } catch (error) {
    report.append(`Stopped: ${error.message}\n`);
    showVerdict(`Stopped: ${error.message}`, true);
  }
  start.disabled = copy.disabled = false;
};

copy.onclick = async () => {
  getSelection().selectAllChildren(report);
  try {
    await navigator.clipboard.writeText(report.textContent);
    showVerdict('Copied.');
  } catch {
    showVerdict('The browser does not let this page copy. The report is selected, for you to copy.', true);
  }
};
