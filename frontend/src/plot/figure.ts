/** The parts of a figure that the page reads. Figures are defined on the server; see `hopfscope.figures`. */

export interface TraceMeta {
  kind: string;
  index?: number;
  species?: string;
}

export interface Trace {
  type?: string;
  meta?: TraceMeta;
  [attribute: string]: unknown;
}

export interface FigureMeta {
  mode_colours: string[];
  tables: string[];
  provenance: object;
  /** On the figures of a run: whether they show all of it, or its last periods. */
  window?: "all" | "end";
  /** On the figure of a branch's solution: the start of a run that begins on it. */
  initial?: Record<string, string>;
  /** On the figure of a field: its time, and those of the run's film. */
  t?: number;
  film_t?: number[];
}

export interface Figure {
  data: Trace[];
  layout: {
    meta: FigureMeta;
    /** Only a figure with pictures of a domain has a size of its own. */
    width?: number;
    height?: number;
    annotations?: { name?: string; text: string }[];
    updatemenus?: { buttons: { label: string; args: unknown[] }[] }[];
    [attribute: string]: unknown;
  };
  frames?: unknown[];
}

/** The item that was clicked: `index` tells its trace's place in the result, `vertex` its own. */
export interface Hit extends TraceMeta {
  vertex?: number;
}

export interface Pick {
  x: number;
  y: number;
  hit?: Hit;
}

export interface Zoom {
  x?: [number, number];
  y?: [number, number];
}
