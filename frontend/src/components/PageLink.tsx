import type { AnchorHTMLAttributes, TargetedMouseEvent } from "preact";
import type { Page } from "../state/page";
import { go } from "../state/store";
import { writeLink } from "../state/write-link";

type Props = { to: Page } & Pick<
  AnchorHTMLAttributes<HTMLAnchorElement>,
  "class" | "title" | "aria-current" | "aria-label" | "children"
>;

/** A real link, which a plain click follows without reloading. */
export function PageLink({ to, ...rest }: Props) {
  function follow(event: TargetedMouseEvent<HTMLAnchorElement>): void {
    if (event.ctrlKey || event.metaKey || event.shiftKey || event.altKey) return;
    event.preventDefault();
    go(to);
    scrollTo(0, 0);
  }
  return <a {...rest} href={writeLink(to)} onClick={follow} />;
}
