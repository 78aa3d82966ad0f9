/** What a program may import. The others need files, a page or a package that the sandbox lacks. */
export const ENTRY_POINTS = ['fusecv', 'fusecv/infer', 'fusecv/linalg'];
