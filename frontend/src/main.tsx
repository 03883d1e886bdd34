import { render } from "preact";
import { withdrawEarlierTickets } from "./api/tickets";
import { loadPlotly } from "./plot/plotly";
import { App } from "./shell/App";
import { watchReadiness } from "./shell/readiness";
import { followDomain } from "./state/domain";
import { start } from "./state/store";
import "./styles/theme.css";
import "./styles/controls.css";
import "./styles/layout.css";
import "./styles/panels.css";
import "./styles/figures.css";
import "./styles/tables.css";
import "./styles/sidebar.css";
import "./styles/editor.css";
import "./styles/documents.css";

const root = document.getElementById("app") as HTMLElement;

start();
followDomain();
withdrawEarlierTickets();
render(<App />, root);
watchReadiness(root);
// Loaded while the first answers are awaited. If that fails, the first figure says so.
loadPlotly(false).catch(() => {});
