/** @internal */
type ModuleLoader = NodeJS.Process['getBuiltinModule'];

/** Node's modules, from 20.16 on. They are asked for at run time, so that a bundler for browsers never sees one. @internal */
export const nodeModule: ModuleLoader | undefined = (globalThis as { process?: { getBuiltinModule?: ModuleLoader } })
  .process?.getBuiltinModule;

/** A type of the browser's, or nothing in a project without the DOM's types. */
export type BrowserType<Name extends string> = Name extends keyof typeof globalThis
  ? (typeof globalThis)[Name] extends { prototype: infer T }
    ? T
    : never
  : never;
