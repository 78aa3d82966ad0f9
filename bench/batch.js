export async function reportBatch() {}
