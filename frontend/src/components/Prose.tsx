/** Either `code`, a pair such as (2, 1), or a letter with a short subscript such as d_u. */
const MARKED = /(`[^`]+`|\(\d+, \d+\)|(?<![\p{L}\d_])\p{L}_[\p{L}\d]{1,2}(?![\p{L}\d_]))/u;

function marked(text: string) {
  if (text.startsWith("`")) return <code>{text.slice(1, -1)}</code>;
  if (text.startsWith("(")) return <span class="mode">{text}</span>;
  const [letter, subscript] = text.split("_");
  return [letter, <sub>{subscript}</sub>];
}

/** A sentence from the server or from a model file, with its code and its subscripts set as such. */
export function Prose({ children: text }: { children?: string | null }) {
  return <>{text?.split(MARKED).map((part, i) => (i % 2 ? marked(part) : part))}</>;
}

export function Note({ children: text }: { children?: string | null }) {
  return text ? (
    <p class="note">
      <Prose>{text}</Prose>
    </p>
  ) : null;
}
