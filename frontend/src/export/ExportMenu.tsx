import type { Job } from "../api/hooks";
import { address, type Query, token } from "../api/http";
import { type Answer, callOn } from "../api/jobs";
import { Menu } from "../components/Menu";
import { announce } from "../components/Toast";
import { type Scene, titleOf } from "../state/scene";
import { copy, fileStem, save } from "./browser";
import { asCurl, asPython } from "./code";
import { imageOf, type Picture } from "./image";

interface Props {
  scene: Scene;
  title: string;
  job: Job;
  tables?: string[];
  picture?: Picture;
  animated?: boolean;
}

type Item = [text: string, action: () => Promise<void>];

async function download(answer: Answer, format: string, query: Query = {}): Promise<void> {
  const reply = await callOn(answer, `export/${format}`, { query }, (response) => response.blob());
  const filename = /filename="?([^";]+)/.exec(reply.headers.get("Content-Disposition") ?? "")?.[1];
  save(reply.content, filename ?? `${answer.analysis}.${format}`);
}

function groups({ scene, tables = [], picture, animated }: Props, answer: Answer): [heading: string, items: Item[]][] {
  const { analysis, request } = answer;
  const image = (format: "svg" | "png", shown: Picture): Item => [
    format.toUpperCase(),
    async () => {
      const stem = fileStem(`${scene.model.id ?? titleOf(scene.model)} ${shown.name}`);
      save(await imageOf(scene, answer, shown, format), `${stem}.${format}`);
    },
  ];
  const csv = (table?: string): Item => [
    table ? `CSV: ${table.replace(/[_-]/g, " ")}` : "CSV",
    () => download(answer, "csv", { table }),
  ];
  const { species, colours, window } = picture?.options ?? {};
  const animation = (text: string, format: string): Item => [
    text,
    () => download(answer, format, { species, colours, window }),
  ];
  const url = address(analysis, { wait: 60 }).href;
  return [
    ["Figure", picture ? [image("svg", picture), image("png", picture)] : []],
    ["Animation", animated ? [animation("GIF", "gif"), animation("Animated PNG", "apng")] : []],
    [
      "Numbers",
      [
        ...(tables.length > 1 ? tables.map(csv) : [csv()]),
        ["NPZ", () => download(answer, "npz")],
        ["LaTeX table", () => download(answer, "tex")],
      ],
    ],
    [
      "Code",
      [
        ["Copy as curl", () => copy(asCurl(url, request, Boolean(token.value)), "The curl command was")],
        ["Copy as Python", () => copy(asPython(analysis, request, picture), "The Python code was")],
      ],
    ],
  ];
}

/** Only a finished answer can be taken away: never a preview, the coarse map or the answer to an earlier request. */
export function ExportMenu(props: Props) {
  const { value: answer, busy, stale, stopped } = props.job;
  const run = (action: Item[1]) => action().catch((error: Error) => announce(`The export failed. ${error.message}`));
  return (
    <Menu text="Export" label={`Export ${props.title}`}>
      {!answer || busy || stale || stopped ? (
        <p class="caption">There is no finished result yet.</p>
      ) : (
        groups(props, answer).map(([heading, items]) => [
          items.length > 0 && (
            <p key={heading} class="caption">
              {heading}
            </p>
          ),
          ...items.map(([text, action]) => (
            <button key={text} type="button" onClick={() => run(action)}>
              {text}
            </button>
          )),
        ])
      )}
    </Menu>
  );
}
