/** Colours for a model file: TOML, and inside its expressions the model language. */

import { HighlightStyle, StreamLanguage, type StringStream, syntaxHighlighting } from "@codemirror/language";
import { tags } from "@lezer/highlight";

const EXPRESSION_TABLES = ["equations", "functions", "domain"];
const BUILT_IN = /^(lap|grad|div|mean|average|exp|log|ln|sqrt|sinh?|cosh?|tanh?|atan|abs|min|max|pi|t|x|y)$/;
/** These are functions only before a bracket, as a model may use the names for itself. */
const FURTHER = /^(dot|integral|step|heaviside|sign|log10|asin|acos|sech|erf|Gamma|besselj)(?=\()/;
const NUMBER = /^(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?/;

interface State {
  table: string;
  /** The quotes that will end the string being read, if one is. */
  quote: string;
  inValue: boolean;
}

function inExpression(stream: StringStream): string | null {
  if (stream.match(NUMBER)) return "number";
  if (stream.match(FURTHER) || stream.match(/^\\+[A-Za-z]+|^[Δ∇∂]/)) return "keyword";
  if (stream.match(/^\p{L}[\p{L}\p{Nd}_₀-₉]*/u)) return BUILT_IN.test(stream.current()) ? "keyword" : null;
  stream.next();
  return "operator";
}

function token(stream: StringStream, state: State): string | null {
  if (stream.sol() && state.quote.length < 3) Object.assign(state, { quote: "", inValue: false });
  if (state.quote) {
    if (stream.match(state.quote)) state.quote = "";
    else if (EXPRESSION_TABLES.includes(state.table)) return inExpression(stream);
    else if (!stream.match(/^\\./)) stream.next();
    return "string";
  }
  if (stream.eatSpace()) return null;
  if (stream.match(/^#.*/)) return "comment";
  if (!state.inValue) {
    if (stream.match(/^\[+[^\]]*\]*/)) {
      state.table = stream.current().replace(/[[\]\s]/g, "");
      return "heading";
    }
    if (stream.match(/^[^=#]+/)) return "propertyName";
  }
  state.inValue = true;
  if (stream.match(/^("""|'''|"|')/)) {
    state.quote = stream.current();
    return "string";
  }
  return inExpression(stream);
}

const language = StreamLanguage.define<State>({ startState: () => ({ table: "", quote: "", inValue: false }), token });

const style = HighlightStyle.define([
  { tag: tags.heading, color: "var(--accent)", fontWeight: "600" },
  { tag: tags.propertyName, fontWeight: "600" },
  { tag: tags.keyword, color: "var(--code-keyword)" },
  { tag: tags.number, color: "var(--code-number)" },
  { tag: tags.string, color: "var(--code-string)" },
  { tag: [tags.comment, tags.operator], color: "var(--muted)" },
]);

export const highlighting = [language, syntaxHighlighting(style)];
