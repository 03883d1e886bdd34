import { useLatest } from "../api/hooks";
import { fetchJson } from "../api/http";
import type { Schemas } from "../api/types";
import { PageLink } from "../components/PageLink";
import { Failure } from "../components/Panel";
import { Note, Prose } from "../components/Prose";
import { Table } from "../components/Table";
import { readLink } from "../state/read-link";

function pageOf(link: string) {
  const { search, hash } = new URL(link, location.href);
  return readLink(search, hash).page;
}

/** Values printed in papers, beside those computed from the printed equations. */
export function PublishedView() {
  const report = useLatest<Schemas["PublishedReport"]>("published", ({ signal }) => fetchJson("published", { signal }));
  return (
    <div class="document main" aria-busy={report.busy}>
      <header>
        <div>
          <h2>Published values</h2>
          <p class="note">
            What each paper prints, beside what hopfscope {report.value?.version} computes from the printed equations.
            Parameters that a row does not name are those of the model. Each row opens its own computation.
          </p>
        </div>
      </header>
      <div data-failed={Boolean(report.error)}>
        <Failure error={report.error} />
      </div>
      {report.value?.papers.map(({ title, source, note: sets, rows }) => (
        <section key={title} class="panel paper" aria-label={title}>
          <h2>{title}</h2>
          <p class="note">{source}</p>
          {sets && (
            <p>
              <Prose>{sets}</Prose>
            </p>
          )}
          <Table
            label={`Values of ${title}`}
            columns={["Quantity", "Setting", "Printed", "Computed"]}
            rows={rows}
            first={rows.length}
            cells={({ quantity, setting, printed, computed, note, link }) => [
              <PageLink to={pageOf(link)}>
                <Prose>{quantity}</Prose>
              </PageLink>,
              <Prose>{setting}</Prose>,
              <Prose>{printed}</Prose>,
              [<Prose>{computed}</Prose>, <Note>{note}</Note>],
            ]}
          />
        </section>
      ))}
    </div>
  );
}
