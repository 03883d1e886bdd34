import { useState } from "preact/hooks";
import type { Model } from "../api/types";
import { PageLink } from "../components/PageLink";
import { Prose } from "../components/Prose";
import { Equations } from "../components/Tex";
import { examplePage } from "../state/examples";
import { catalogue } from "../state/models";
import type { ModelChoice } from "../state/page";
import { titleOf } from "../state/scene";
import { scene } from "../state/store";
import { VIEW_NAMES } from "./names";

function Collection({ model, choice, words }: { model: Model; choice: ModelChoice; words: string[] }) {
  const examples = model.examples
    .map((example) => ({ ...example, page: examplePage(choice, example) }))
    .filter(({ title, caption, page }) => {
      const text = [titleOf(model), model.source, title, caption, VIEW_NAMES[page.view][0]].join(" ").toLowerCase();
      return words.every((word) => text.includes(word));
    });
  return examples.length ? (
    <section id={`examples-${model.id}`} class="panel collection" aria-label={titleOf(model)}>
      <div>
        <h2>{titleOf(model)}</h2>
        {model.source && <p class="note">{model.source}</p>}
        <Equations label={`Equations of ${titleOf(model)}`} lines={model.latex} />
      </div>
      <ul class="cards">
        {examples.map(({ title, caption, page }, i) => (
          <li key={i}>
            <PageLink to={page}>
              <span class="kind">{VIEW_NAMES[page.view][0]}</span>
              <strong>
                <Prose>{title}</Prose>
              </strong>
              <span class="note">
                <Prose>{caption}</Prose>
              </span>
            </PageLink>
          </li>
        ))}
      </ul>
    </section>
  ) : null;
}

/** The examples in the model files, those of the reader's own model first. */
export function GalleryView() {
  const [search, setSearch] = useState("");
  const words = search.toLowerCase().split(/\s+/);
  const current = scene.value;
  return (
    <div class="document" aria-busy={!catalogue.value}>
      <header>
        <div>
          <h2>Gallery</h2>
          <p class="note">
            Settings from published papers, and classic models. Each opens live, to be changed as you like.
          </p>
        </div>
        <input
          type="search"
          aria-label="Search the gallery"
          placeholder="Search: Turing, memory, …"
          value={search}
          onInput={(event) => setSearch(event.currentTarget.value)}
        />
      </header>
      {!search && (
        <nav class="contents" aria-label="Models">
          {catalogue.value?.map((model) => (
            <button
              key={model.id}
              type="button"
              onClick={() => document.getElementById(`examples-${model.id}`)?.scrollIntoView()}
            >
              {titleOf(model)}
            </button>
          ))}
        </nav>
      )}
      {current && "toml" in current.page.model && (
        <Collection model={current.model} choice={current.page.model} words={words} />
      )}
      {catalogue.value?.map((model) => (
        <Collection key={model.id} model={model} choice={{ id: model.id ?? "" }} words={words} />
      ))}
    </div>
  );
}
