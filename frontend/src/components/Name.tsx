import type { Model } from "../api/types";
import { showComplex, showNumber } from "../numbers";
import { symbolOf } from "../state/scene";

/** A species or a parameter as it is printed: Greek letters, and subscripts below the line. */
export function Name({ model, name }: { model: Model; name: string }) {
  const [, letter, subscript = ""] = /^([^_₀-₉]*)_?(.*)$/s.exec(symbolOf(model, name)) ?? [];
  return (
    <var>
      {letter}
      {subscript && <sub>{subscript.normalize("NFKC")}</sub>}
    </var>
  );
}

interface Props {
  model: Model;
  values: Record<string, number | { re: number; im: number }>;
  digits?: number;
}

/** A list such as α = 1.2, τ = 0.72. */
export function Values({ model, values, digits }: Props) {
  return (
    <span class="values">
      {Object.entries(values).map(([name, value], i) => (
        <>
          {i > 0 && ", "}
          <span>
            <Name model={model} name={name} /> ={" "}
            {typeof value === "number" ? showNumber(value, digits) : showComplex(value, digits)}
          </span>
        </>
      ))}
    </span>
  );
}
