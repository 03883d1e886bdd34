import type { ComponentChildren } from "preact";
import { useEffect, useRef, useState } from "preact/hooks";

interface Props {
  text: string;
  label: string;
  children: ComponentChildren;
}

/** A button that unfolds a list of buttons. Choosing one, clicking elsewhere or Escape folds it again. */
export function Menu({ text, label, children }: Props) {
  const [open, setOpen] = useState(false);
  const button = useRef<HTMLButtonElement>(null);

  useEffect(() => {
    if (!open) return;
    const listening = new AbortController();
    const close = (refocus: boolean) => {
      if (refocus) button.current?.focus();
      setOpen(false);
    };
    const isInside = (event: Event) => button.current?.parentElement?.contains(event.target as Node) ?? false;
    addEventListener("click", (event) => event.target !== button.current && close(isInside(event)), listening);
    addEventListener("keydown", (event) => event.key === "Escape" && close(true), listening);
    addEventListener("focusin", (event) => !isInside(event) && close(false), listening);
    return () => listening.abort();
  }, [open]);

  return (
    <div class="menu">
      <button type="button" ref={button} aria-label={label} aria-expanded={open} onClick={() => setOpen(!open)}>
        {text}
      </button>
      {open && <div class="menu-list">{children}</div>}
    </div>
  );
}
