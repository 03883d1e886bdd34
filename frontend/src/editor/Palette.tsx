import type { EditorView } from "@codemirror/view";
import { Field, Select } from "../components/inputs";
import { announce } from "../components/Toast";
import { BOUNDARIES, type BoundaryChoice, boundaryOf, choosableSpecies, WITH_A_FLOW, withBoundary } from "./boundaries";
import { DOMAINS, domainOf, hasBoundary, withDomain } from "./domains";
import { insertionsOf, spelled, TERMS, type Term } from "./terms";
import { revise } from "./view";

function insert(view: EditorView, term: Term): void {
  const insertions = insertionsOf(term, view.state.doc.toString(), view.state.selection.main.head);
  if (!insertions) {
    announce('First write an equation to add it to, such as u = "" under [equations].');
    return;
  }
  const changes = view.state.changes(insertions);
  view.dispatch({ changes, selection: { anchor: changes.mapPos(insertions[0].from, 1) }, scrollIntoView: true });
  view.focus();
}

/** It rewrites the table `[domain]`. */
export function DomainPicker({ view, text }: { view: EditorView; text: string }) {
  return (
    <Field caption="Domain">
      <Select
        label="Domain"
        value={domainOf(text)}
        choices={DOMAINS.map((kind) => [kind, kind])}
        onChoose={(kind) => revise(view, withDomain(text, kind))}
      />
    </Field>
  );
}

/** It rewrites a species' line of the table `[boundary]`. */
export function BoundaryPicker({ view, text }: { view: EditorView; text: string }) {
  const kind = domainOf(text);
  const all = Object.entries(BOUNDARIES) as [BoundaryChoice, string][];
  const isOffered = (choice: BoundaryChoice) =>
    choice !== "other" && (kind === "interval" || !WITH_A_FLOW.includes(choice));
  return (
    <>
      {(hasBoundary(kind) ? choosableSpecies(text) : []).map((species) => {
        const current = boundaryOf(text, species);
        return (
          <Field key={species} caption={`Boundary of ${species}`}>
            <Select
              label={`Boundary of ${species}`}
              value={current}
              choices={all.filter(([choice]) => choice === current || isOffered(choice))}
              onChoose={(choice) => revise(view, withBoundary(text, species, choice))}
            />
          </Field>
        );
      })}
    </>
  );
}

export function Palette({ view }: { view: EditorView }) {
  return (
    <details class="palette">
      <summary>Insert a term</summary>
      <p class="note">It goes in at the cursor, in your own species, and brings the parameters it needs.</p>
      {Object.entries(TERMS).map(([group, terms]) => (
        <fieldset key={group}>
          <legend>{group}</legend>
          {terms.map((term) => (
            <button key={term.name} type="button" onClick={() => insert(view, term)}>
              {term.name}
              <code>{spelled(term, ["u", "v"], "u").text.slice(2)}</code>
            </button>
          ))}
        </fieldset>
      ))}
    </details>
  );
}

const SYNTAX = [
  ["u(t - tau)", "a delayed value"],
  ["lap(u), div(u*grad(v))", "diffusion, taxis"],
  ["dot(grad(u), grad(v))", "the product of two vectors"],
  ["u_x, u_y, u_xx, u_xy, u_yy", "single derivatives; y needs two dimensions"],
  ["[domain]  length = 8, width = 5", "a rectangle; with periodic = true, a torus"],
  ["[domain]  radius = 3", "a disk. An initial value may use x and y"],
  ["[domain]  from = -6, to = 6", "an interval; with periodic = true, a ring"],
  ['[boundary]  u = "dn(u) + b*u = 0"', "a condition; dn is the outward slope"],
  ['u = { left = "no-flux", right = "u = 0" }', "a condition for each end"],
  ["- q*u_x, cos(x), step(l - x)", "advection, and a habitat that varies"],
  ["integral(exp(-s)*u(t - s), s, 0, inf)", "a distributed delay"],
  ["mean(u)", "the average over the domain"],
  ["average(exp(-(x - y)^2), u)", "an average with a kernel"],
  ["exp log sqrt sin tanh abs max step erf", "some of the functions"],
  ['[functions]  "g(u)" = "u/(1 + u)"', "a function of your own"],
  ["r = { value = 1, min = 0, max = 3 }", "a slider's range"],
  ['tau = "5/7", K = "r/a"', "a constant, a derived parameter"],
  ["2uv, Δu, τ₁, \\frac{a}{b}", "pasted mathematics is understood"],
  ["u_t = dΔu + ru(1 − u), r = 2", "so is a whole system, in place of the file"],
];

export function Syntax() {
  return (
    <details class="syntax">
      <summary>How to write a model</summary>
      <dl class="facts">
        {SYNTAX.map(([example, meaning]) => (
          <div key={example}>
            <dt>
              <code>{example}</code>
            </dt>
            <dd>{meaning}</dd>
          </div>
        ))}
      </dl>
    </details>
  );
}
