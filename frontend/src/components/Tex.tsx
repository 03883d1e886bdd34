import { signal } from "@preact/signals";
import type katex from "katex";
import { useLayoutEffect, useRef } from "preact/hooks";
import "katex/dist/katex.min.css";

/** Undefined while it loads, and null if it cannot be loaded. */
const typesetter = signal<typeof katex | null>();
import("katex").then(
  (module) => (typesetter.value = module.default),
  () => (typesetter.value = null),
);

/** Typeset mathematics, which breaks across lines at its operators. */
export function Tex({ children: latex }: { children: string }) {
  const element = useRef<HTMLSpanElement>(null);
  const engine = typesetter.value;
  useLayoutEffect(() => {
    if (!element.current) return;
    if (engine === null) element.current.textContent = latex;
    engine?.render(`\\displaystyle ${latex}`, element.current, { throwOnError: false, strict: "ignore" });
  }, [engine, latex]);
  return <span ref={element} aria-busy={engine === undefined} />;
}

export function Equations({ lines, label }: { lines: string[]; label: string }) {
  return (
    <figure class="equations" aria-label={label} tabIndex={0}>
      {lines.map((line, i) => (
        <p key={i}>
          <Tex>{line}</Tex>
        </p>
      ))}
    </figure>
  );
}
