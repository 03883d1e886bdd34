import { PageLink } from "../components/PageLink";
import { copy } from "../export/browser";
import icon from "../icon.svg";
import { inView, tabPage } from "../state/actions";
import type { View } from "../state/page";
import { page, scene } from "../state/store";
import { theme, toggleTheme } from "../state/theme";
import { shareableLink } from "../state/write-link";
import { QUESTIONS, VIEW_NAMES } from "../views/names";

/** Those that belong to no one model. */
export const DOCUMENTS: View[] = ["gallery", "published"];

/** The view in which each question was left, and to which its tab returns. */
const lastViews = new Map<string, View>();

function pageOf(view: View) {
  return scene.value ? tabPage(scene.value, view) : inView(page.value, view);
}

function Tabs({ label, views }: { label: string; views: readonly View[] }) {
  return (
    <nav aria-label={label}>
      {views.map((view) => (
        <PageLink
          key={view}
          to={pageOf(view)}
          title={VIEW_NAMES[view][1]}
          aria-current={view === page.value.view ? "page" : undefined}
        >
          {VIEW_NAMES[view][0]}
        </PageLink>
      ))}
    </nav>
  );
}

function Questions({ current }: { current?: string }) {
  return (
    <nav class="questions" aria-label="Questions">
      {QUESTIONS.map(({ question, views }) => (
        <PageLink
          key={question}
          to={pageOf(lastViews.get(question) ?? views[0])}
          title={views.map((view) => VIEW_NAMES[view][0]).join(", ")}
          aria-current={question === current ? "true" : undefined}
        >
          {question}
        </PageLink>
      ))}
    </nav>
  );
}

export function Header() {
  const { view } = page.value;
  const group = QUESTIONS.find(({ views }) => views.includes(view));
  if (group) lastViews.set(group.question, view);
  const other = theme.value === "dark" ? "light" : "dark";
  return (
    <header class="top">
      <h1>
        <img src={icon} alt="" width={24} height={24} />
        hopfscope
      </h1>
      <Questions current={group?.question} />
      <div class="views">
        {group && <Tabs label="Views" views={group.views} />}
        <p>{VIEW_NAMES[view][1]}</p>
      </div>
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
