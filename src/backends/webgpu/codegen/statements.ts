/** The body of a function, in which each value is computed once in a scope. */
export class Statements {
  lines: string[] = [];
  readonly #prefix: string;
  /** Names by key, for each open scope. */
  readonly #scopes = [new Map<string, string>()];
  #count = 0;

  constructor(prefix = 't') {
    this.#prefix = prefix;
  }

  newName(): string {
    return `${this.#prefix}${this.#count++}`;
  }

  remember(key: string, make: () => string): string {
    const known = this.#scopes.findLast((scope) => scope.has(key))?.get(key);
    if (known) return known;
    const name = make();
    this.#scopes[this.#scopes.length - 1].set(key, name);
    return name;
  }

  variable(text: string, keyword = 'var'): string {
    const name = this.newName();
    this.lines.push(`${keyword} ${name} = ${text};`);
    return name;
  }

  /** A name for the value of `text`. */
  named(text: string): string {
    return /^[a-z]\w*$/i.test(text) ? text : this.remember(text, () => this.variable(text, 'let'));
  }

  /** The lines that `write` adds, which are a scope of their own. */
  nested(write: () => void): string[] {
    const outer = this.lines;
    const inner = (this.lines = []);
    this.#scopes.push(new Map());
    write();
    this.#scopes.pop();
    this.lines = outer;
    return inner;
  }
}
