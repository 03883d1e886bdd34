/** A request as a shell command and as Python. Users' text stays inside string literals in both. */

const WIDTH = 100;

function shellWord(text: string): string {
  return `'${text.replaceAll("'", "'\\''")}'`;
}

/** The token is named, never included: commands get pasted into mails. */
export function asCurl(url: string, request: object, withToken: boolean): string {
  return [
    `curl --silent --show-error ${shellWord(url)}`,
    ...(withToken ? ['--header "Authorization: Bearer $HOPFSCOPE_TOKEN"'] : []),
    "--header 'Content-Type: application/json'",
    `--data-raw ${shellWord(JSON.stringify(request))}`,
  ].join(" \\\n  ");
}

const isGiven = ([, value]: [string, unknown]) => value !== undefined && value !== null;

function enclosed(open: string, items: string[], close: string, indent: string): string {
  const line = open + items.join(", ") + close;
  if (indent.length + line.length <= WIDTH - 20 && !line.includes("\n")) return line;
  return `${open}\n${items.map((item) => `${indent}    ${item},\n`).join("")}${indent}${close}`;
}

/** A JSON string or number is also a Python one. */
function literal(value: unknown, indent: string): string {
  const inner = `${indent}    `;
  if (value === null || value === undefined) return "None";
  if (typeof value === "boolean") return value ? "True" : "False";
  if (typeof value !== "object") return JSON.stringify(value);
  if (Array.isArray(value))
    return enclosed(
      "[",
      value.map((item) => literal(item, inner)),
      "]",
      indent,
    );
  const entries = Object.entries(value).filter(isGiven);
  return enclosed(
    "{",
    entries.map(([key, item]) => `${JSON.stringify(key)}: ${literal(item, inner)}`),
    "}",
    indent,
  );
}

function keywords(fields: object): string[] {
  return Object.entries(fields)
    .filter(isGiven)
    .map(([key, value]) => `${key}=${literal(value, "    ")}`);
}

export function asPython(analysis: string, request: object, figure?: { name: string; options: object }): string {
  const call = `result = hopfscope.${analysis}${enclosed("(", keywords(request), ")", "")}`;
  const drawing = figure && [JSON.stringify(figure.name), ...keywords(figure.options)];
  return `import hopfscope\n\n${call}\n${drawing ? `figure = result.figure${enclosed("(", drawing, ")", "")}` : "print(result)"}\n`;
}
