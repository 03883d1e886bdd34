import type { Schemas } from "../api/types";
import { showNumber } from "../numbers";
import { Note, Prose } from "./Prose";
import { Facts } from "./Table";

const COEFFICIENTS = ["a", "b", "quadratic", "cubic", "quintic", "drive", "feedback", "saturation"] as const;

/** The normal form of a point of codimension two, and what is born there. */
export function SpecialForm({ form }: { form: Schemas["SpecialNormalForm"] }) {
  return (
    <>
      <h3>Normal form{form.case && form.case !== "generic" && `, ${form.case}`}</h3>
      {form.equation?.split(", ").map((equation) => (
        <p key={equation}>{equation}</p>
      ))}
      <Facts
        facts={COEFFICIENTS.map((name) => {
          const value = form[name];
          return [name, value !== null && showNumber(value)];
        })}
      />
      {form.summary && (
        <p class="summary">
          <Prose>{form.summary}</Prose>
        </p>
      )}
      <Note>{form.note}</Note>
    </>
  );
}
