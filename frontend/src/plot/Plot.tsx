import type { ComponentChildren, RefObject } from "preact";
import { useEffect, useLayoutEffect, useRef, useState } from "preact/hooks";
import { modeColours } from "../components/Mode";
import type { Figure, Pick, Zoom } from "./figure";
import { hitAt } from "./hit";
import { type Card, cardFor, ModeCard } from "./ModeCard";
import { type Frame, frameOf, type Graph, isThreeDimensional, loadPlotly } from "./plotly";

export interface Interaction {
  onPick?(pick: Pick): void;
  /** If given, zooming is the caller's affair: it is expected to supply a new figure. */
  onZoom?(zoom: Zoom): void;
  onDrawn?(): void;
  overlay?(frame: Frame): ComponentChildren;
}

interface Props extends Interaction {
  figure: Figure;
  label: string;
  /** The panel says in words what the title and the legend would. */
  bare?: boolean;
  graph: RefObject<Graph | null>;
}

const CONFIG = { displayModeBar: false, showSendToCloud: false, showTips: false, showAxisRangeEntryBoxes: false };

function zoomOf(graph: Graph, changes: Record<string, number>): Zoom {
  const frame = frameOf(graph);
  const ends = (name: "x" | "y"): Zoom["x"] => {
    const changed = Object.keys(changes).some((key) => key.startsWith(`${name}axis`) && key.includes(".range["));
    return changed && frame ? [frame[name].axis.from, frame[name].axis.to] : undefined;
  };
  return { x: ends("x"), y: ends("y") };
}

/** An animation's own buttons, as real ones that a keyboard can reach. */
function Player({ figure, graph }: Omit<Props, "label">) {
  async function press(how: unknown[]): Promise<void> {
    const plotly = await loadPlotly(false);
    // Plotly rejects an animation that is interrupted, as by the pause button.
    if (graph.current) plotly.animate(graph.current, ...how).catch(() => {});
  }
  return (
    <div class="player switch">
      {figure.layout.updatemenus?.[0]?.buttons.map(({ label, args }, i) => (
        <button key={label} type="button" aria-label={i ? "Pause" : "Play"} onClick={() => press(args)}>
          {label}
        </button>
      ))}
    </div>
  );
}

function Canvas(props: Props) {
  const { figure, label, graph } = props;
  const [drawn, setDrawn] = useState<Figure | null>(null);
  const [frame, setFrame] = useState<Frame | null>(null);
  const [failure, setFailure] = useState("");
  const [card, setCard] = useState<Card | null>(null);
  const current = useRef(props);
  const listening = useRef(false);
  const drawing = useRef(Promise.resolve());
  current.current = props;

  function listen(element: Graph): void {
    listening.current = true;
    element.on("plotly_afterplot", () => setFrame(frameOf(element)));
    element.on("plotly_hover", () => setCard(cardFor(element, element.querySelector(".hovertext"))));
    element.on("plotly_unhover", () => setCard(null));
    element.addEventListener("pointerover", ({ target }) => {
      const entry = (target as Element).closest(".legend .traces");
      if (entry) setCard(cardFor(element, entry, "mode "));
    });
    element.addEventListener("pointerout", () => setCard(null));
    element.on("plotly_click", ({ event, xvals: [x] = [], yvals: [y] = [] }) => {
      if (x !== undefined && y !== undefined) current.current.onPick?.({ x, y, hit: hitAt(element, event) });
    });
    element.on("plotly_relayout", (changes) => {
      const zoom = zoomOf(element, changes);
      if (zoom.x || zoom.y) current.current.onZoom?.(zoom);
    });
  }

  async function draw(): Promise<void> {
    const plotly = await loadPlotly(isThreeDimensional(figure));
    const { onPick, onZoom } = current.current;
    if (current.current.figure !== figure || !graph.current) return;
    const isFixed = figure.layout.width !== undefined;
    const margin = isFixed ? figure.layout.margin : { l: 56, r: 16, t: 8, b: 44 };
    const bare = props.bare && { showlegend: false, title: undefined, margin };
    // A finger on a figure that does not answer it should scroll the page.
    const scrolls = !onPick && !onZoom && !isThreeDimensional(figure) && matchMedia("(pointer: coarse)").matches;
    const layout = {
      ...figure.layout,
      ...bare,
      ...(scrolls && { dragmode: false }),
      updatemenus: [],
      autosize: !isFixed,
      clickanywhere: Boolean(onPick),
    };
    const config = { ...CONFIG, doubleClick: onZoom ? false : "reset" };
    const element = await plotly.react(graph.current, { ...figure, layout, config });
    if (!listening.current) listen(element);
    modeColours.value = figure.layout.meta.mode_colours.join(" ");
    setFrame(frameOf(element));
    setFailure("");
    current.current.onDrawn?.();
  }

  // One drawing at a time, in order: otherwise an older figure could finish last, and count as the one drawn.
  useLayoutEffect(() => {
    drawing.current = drawing.current
      .then(draw)
      .catch((error: Error) => setFailure(`The figure could not be drawn (${error.message}). Try reloading the page.`))
      .finally(() => setDrawn(figure));
  }, [figure]);

  useEffect(() => {
    const element = graph.current;
    if (!element) return;
    const withPlotly = () => loadPlotly(isThreeDimensional(figure));
    const observer = new ResizeObserver(async () => {
      if (listening.current && element.offsetWidth) (await withPlotly()).Plots.resize(element).catch(() => {});
    });
    observer.observe(element);
    return () => {
      observer.disconnect();
      if (listening.current) withPlotly().then((plotly) => plotly.purge(element));
    };
  }, []);

  return (
    <div class="plot" aria-busy={drawn !== figure}>
      <div class="graph" role="img" aria-label={label} ref={graph as RefObject<HTMLDivElement | null>} />
      {frame && props.overlay?.(frame)}
      {card && <ModeCard {...card} />}
      {figure.frames && <Player figure={figure} graph={graph} />}
      {failure && <p class="message error">{failure}</p>}
    </div>
  );
}

/** A figure from the server, drawn by whichever of Plotly's bundles it needs. */
export function Plot(props: Props) {
  const { figure } = props;
  const kind = [isThreeDimensional(figure), Boolean(figure.frames), figure.layout.width === undefined];
  return <Canvas key={kind.join()} {...props} />;
}
