export async function reportInfer() {}
