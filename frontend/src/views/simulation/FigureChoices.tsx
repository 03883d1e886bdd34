/** The places and times that the figures of a run show. */

import type { ResultOf } from "../../api/types";
import { Field, NumberBox, TextBox, Tick } from "../../components/inputs";
import { significant } from "../../numbers";
import { setLook } from "../../state/actions";
import { readConstant } from "../../state/constant";
import type { Scene } from "../../state/scene";

const MOST_SNAPSHOTS = 12;

interface BoundedProps {
  name: string;
  label: string;
  value: number | undefined;
  placeholder: string;
  /** Its first and last entries are the bounds. */
  along?: number[] | null;
  what: string;
  onChange(value: number | undefined): void;
}

function Bounded({ name, along, what, onChange, ...box }: BoundedProps) {
  const [first = 0, last = Number.MAX_VALUE / 10] = [along?.[0], along?.at(-1)];
  const [from, to] = [significant(first, 4), significant(last, 4)];
  return (
    <Field caption={[name === "y" ? "" : "At ", <var>{name}</var>, " ="]}>
      <NumberBox
        {...box}
        objection={(value) => (value < from || value > to) && `The ${what} from ${from} to ${to}.`}
        onEnter={(value) => onChange(Math.min(Math.max(value, first), last))}
        onClear={() => onChange(undefined)}
      />
    </Field>
  );
}

export function Position({ scene: { page, model }, result }: { scene: Scene; result?: ResultOf<"simulation"> }) {
  const common = { placeholder: "auto", what: "domain runs" };
  return (
    <>
      <Bounded
        {...common}
        name="x"
        label="Position in the domain"
        value={page.look.position}
        along={result?.x}
        onChange={(position) => setLook({ position })}
      />
      {model.dimension === 2 && (
        <Bounded
          {...common}
          name="y"
          label="Position along y"
          value={page.look.position_y}
          along={result?.y}
          onChange={(position_y) => setLook({ position_y })}
        />
      )}
    </>
  );
}

function SnapshotTimes({ times, end = Number.MAX_VALUE / 10 }: { times?: number[]; end?: number }) {
  function enter(text: string): string | undefined {
    const typed = text ? text.split(",").map((entry) => readConstant(entry) ?? -1) : undefined;
    if (typed && (typed.length > MOST_SNAPSHOTS || typed.some((t) => t < 0 || t > significant(end, 4))))
      return `List up to ${MOST_SNAPSHOTS} times from 0 to ${significant(end, 4)}, with commas between them.`;
    setLook({ times: typed });
    return undefined;
  }
  return (
    <Field caption="Times">
      <TextBox
        label="Times of the snapshots"
        value={times?.join(", ") ?? ""}
        placeholder="four, evenly"
        onEnter={enter}
      />
    </Field>
  );
}

export function PictureOptions({
  scene: { page, model },
  figure,
  end,
}: {
  scene: Scene;
  figure: string;
  end?: number;
}) {
  const { time, times, colours, panels } = page.look;
  if (figure === "snapshots") return <SnapshotTimes times={times} end={end} />;
  if (figure === "field") {
    return (
      <>
        {model.species.length > 1 && (
          <Tick checked={panels === "all"} onTick={(on) => setLook({ panels: on ? "all" : undefined })}>
            All species
          </Tick>
        )}
        <Tick checked={colours === "frame"} onTick={(on) => setLook({ colours: on ? "frame" : undefined })}>
          Fit the colours to each frame
        </Tick>
      </>
    );
  }
  return figure === "spectrum" ? (
    <Bounded
      name="t"
      label="Time of the spectrum"
      value={time === undefined ? time : significant(time, 5)}
      placeholder="end"
      along={end === undefined ? end : [0, end]}
      what="run lasts"
      onChange={(chosen) => setLook({ time: chosen })}
    />
  ) : null;
}
