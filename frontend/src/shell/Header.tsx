import { PageLink } from "../components/PageLink";
import { copy } from "../export/browser";
import icon from "../icon.svg";
import { inView, tabPage } from "../state/actions";
import { VIEWS, type View } from "../state/page";
import { page, scene } from "../state/store";
import { theme, toggleTheme } from "../state/theme";
import { shareableLink } from "../state/write-link";
import { VIEW_NAMES } from "../views/names";

/** Those that belong to no one model. */
export const DOCUMENTS: View[] = ["gallery", "published"];

function Tabs({ label, views }: { label: string; views: readonly View[] }) {
  return (
    <nav aria-label={label}>
      {views.map((view) => (
        <PageLink
          key={view}
          to={scene.value ? tabPage(scene.value, view) : inView(page.value, view)}
          title={VIEW_NAMES[view][1]}
          aria-current={view === page.value.view ? "page" : undefined}
        >
          {VIEW_NAMES[view][0]}
        </PageLink>
      ))}
    </nav>
  );
}

export function Header() {
  const other = theme.value === "dark" ? "light" : "dark";
  return (
    <header class="top">
      <h1>
        <img src={icon} alt="" width={24} height={24} />
        hopfscope
      </h1>
      <Tabs label="Views" views={VIEWS.filter((view) => !DOCUMENTS.includes(view))} />
      <div class="tools">
        <Tabs label="Examples" views={DOCUMENTS} />
        <a href="docs" target="_blank" rel="noopener">
          API
        </a>
        <button
          type="button"
          class="plain theme"
          aria-label={`Use the ${other} theme`}
          title={`Use the ${other} theme`}
          onClick={toggleTheme}
        />
        <button type="button" class="primary" onClick={() => copy(shareableLink(page.peek()), "The link was")}>
          Copy link
        </button>
      </div>
    </header>
  );
}
