// Searches of a histogram for a threshold.

const TINY_SHARE = 2 ** -23;

/** The level that gives the two classes the greatest variance between them. Empty bins tie, so the steps round as OpenCV's do. */
export function otsuLevel(counts: Int32Array): number {
  let [pixels, sum] = [0, 0];
  for (let level = 0; level < counts.length; level++) {
    pixels += counts[level];
    sum += counts[level] * level;
  }
  const unit = 1 / pixels;
  const overallMean = sum * unit;
  let best = { level: 0, variance: 0 };
  let [darkShare, darkMean] = [0, 0];
  for (let level = 0; level < counts.length; level++) {
    const share = counts[level] * unit;
    darkMean *= darkShare;
    darkShare += share;
    const lightShare = 1 - darkShare;
    if (Math.min(darkShare, lightShare) < TINY_SHARE || Math.max(darkShare, lightShare) > 1 - TINY_SHARE) continue;
    darkMean = (darkMean + level * share) / darkShare;
    const gap = darkMean - (overallMean - darkShare * darkMean) / lightShare;
    const variance = darkShare * lightShare * gap * gap;
    if (variance > best.variance) best = { level, variance };
  }
  return best.level;
}

/** The level at which the histogram's longer tail sags furthest below the line from its foot to the peak. */
export function triangleLevel(counts: Int32Array): number {
  const last = counts.length - 1;
  const peak = counts.indexOf(Math.max(...counts));
  const darkFoot = Math.max(counts.findIndex(Boolean) - 1, 0);
  const lightFoot = Math.min(counts.findLastIndex(Boolean) + 1, last);
  if (peak - darkFoot >= lightFoot - peak) return deepestSag(counts, darkFoot, peak);
  return last - deepestSag(counts.slice().reverse(), last - lightFoot, last - peak);
}

function deepestSag(counts: Int32Array, foot: number, peak: number): number {
  let best = { level: foot, sag: 0 };
  for (let level = foot + 1; level <= peak; level++) {
    const sag = counts[peak] * level - (peak - foot) * counts[level];
    if (sag > best.sag) best = { level, sag };
  }
  return best.level - 1;
}
