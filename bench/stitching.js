export async function reportStitching() {}
