/** One assignment in a Python script or an Arduino sketch. */
export interface Assignment {
  name: string;
  /** The parts of the name in lower case: `left`, `servo` and `ids` for `leftServoIDs`. */
  words: string[];
  /** False for `+=` and the like. */
  replaces: boolean;
  /** A lower-case name that is indented or is an argument: more likely a working variable than a setting. */
  local: boolean;
  /** The default of a ROS parameter, as in `declare_parameter("side", 2)`. */
  declared?: boolean;
  /** Where the value starts in the code. */
  at: number;
}

export interface Script {
  /** The text without comments, and without strings of more than one word. */
  code: string;
  assignments: Assignment[];
}

// Every pattern here either cannot fail once it has begun or has a bound, which keeps reading linear.
const STRING_OR_COMMENT =
  /"""[^]*?(?:"""|$)|'''[^]*?(?:'''|$)|"[^"\n]*"|'[^'\n]*'|(?:#|\/\/).*|\/\*[^]*?(?:\*\/|$)/g;
const DISABLED_BLOCK = /^ *#if +(?:0|false)\b[^]*?(?:^ *#(?:else|elif|endif)\b|(?![^]))/gm;
const DEFINE = /^ *#define +(\w+) +(?=[\d{(]|left|right)/gim;
/** The name, any C array size or Python annotation, and the operator. */
const ASSIGNMENT =
  /(?<!\w)(?!else\b|try\b)([a-z_]\w{0,63}) ?(?:(?:\[[\w :+-]{0,32}\] ?){1,2}|: ?(?:list|tuple|dict|int|float|str|final|sequence|literal|n\w{1,6}\.|ndarray|typing)[\w[\], ."]{0,48})?([-+*/]?)=(?!=)\s?/gi;
/** A parameter's name and what stands before its default, in a call or in the list of `declare_parameters`. */
const DECLARATION =
  /(?:declare_parameter(?:<[\w:<> ]{1,40})? ?|[[,]\s{0,2})\(\s{0,2}(?:name ?= ?)?"(\w{1,64})",\s{0,2}(?:value ?= ?|std::vector<\w{1,16}> ?)?/g;
const MAX_ASSIGNMENTS = 10_000;
const MAX_VALUE_LENGTH = 600;

/** Finds the assignments of a script. Nothing in it is run. */
export function scanScript(text: string): Script {
  const code = text
    .replace(DISABLED_BLOCK, '')
    .replace(DEFINE, '$1 = ')
    .replace(STRING_OR_COMMENT, (found) => (/^["']\w+["']$/.test(found) ? `"${found.slice(1, -1)}"` : ''))
    .replace(/\u2212/g, '-')
    .replace(/\s+/g, (space) => (!space.includes('\n') ? ' ' : space.endsWith('\n') ? '\n' : '\n '));
  const assignments: Assignment[] = [];
  const add = (name: string, at: number, kind: Pick<Assignment, 'replaces' | 'local' | 'declared'>): void => {
    if (assignments.length === MAX_ASSIGNMENTS)
      throw new Error("It has over 10,000 assignments. Put the hand's values in a file of their own.");
    assignments.push({ name, words: wordsOf(name), at, ...kind });
  };
  for (const { 0: whole, 1: name = '', 2: operator, index } of code.matchAll(ASSIGNMENT)) {
    const before = code.slice(Math.max(0, index - 40), index);
    const local = /^[a-z_]/.test(name) && /(?:\n .*|[(,]\s*)$/.test(before);
    add(name, index + whole.length, { replaces: !operator, local });
  }
  const script = { code, assignments };
  if (!code.includes('declare_parameter')) return script;
  // In a ROS node, the parameters' defaults take the place of the assignments that only read them back.
  for (const { 0: whole, 1: name = '', index } of code.matchAll(DECLARATION))
    add(name, index + whole.length, { replaces: true, local: false, declared: true });
  return {
    code,
    assignments: assignments.filter((each) => !valueOf(script, each).includes('get_parameter')),
  };
}

export function wordsOf(name: string): string[] {
  return (name.match(/I[Dd]s|[A-Z]+(?![a-z])|[A-Z]?[a-z]+|\d+/g) ?? []).map((word) => word.toLowerCase());
}

/** The expression that starts at `at`. Outside brackets, any character of `ends` ends it. */
export function expressionAt(code: string, at: number, ends = ';\n'): string {
  const text = code.slice(at, at + MAX_VALUE_LENGTH);
  let depth = 0;
  for (let i = 0; i < text.length; i++) {
    const character = text.charAt(i);
    if ('[{('.includes(character)) depth++;
    else if (']})'.includes(character)) depth--;
    if (depth < 0 || (depth === 0 && ends.includes(character))) return text.slice(0, i);
  }
  return text.length < MAX_VALUE_LENGTH ? text : `${text}…`;
}

/** What an assignment assigns, on one line. */
export function valueOf({ code }: Script, { at, declared }: Assignment): string {
  const start = /\s/.test(code.charAt(at)) ? at + 1 : at;
  return expressionAt(code, start, declared ? ',' : undefined)
    .replace(/\s+/g, ' ')
    .trim();
}

const WRAPPED = /^(?:(?:np|numpy)\.(?:array|asarray)|list|tuple) ?\((.*?)(?:, ?dtype ?=[\w." ]+)?,? ?\)$/;
const BRACKETED = /^(?:\[(.*)\]|\{(.*)\}|\((.*)\))$/s;
const NUMBER = /^[-+]?(?:\d+(?:\.\d*)?|\.\d+)f?$/;

/** The numbers of a plain list, with or without brackets or `np.array`. Undefined for anything else. */
export function numbersIn(value: string): number[] | undefined {
  const list = (WRAPPED.exec(value)?.[1] ?? value).trim();
  const inner = BRACKETED.exec(list)?.slice(1).join('') ?? list;
  const items = inner.trim().replace(/,$/, '').split(',');
  return items.every((item) => NUMBER.test(item.trim())) ? items.map(parseFloat) : undefined;
}
