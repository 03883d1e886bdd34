import type { View } from "../state/page";

/** What each view is called, and what it is for. */
export const VIEW_NAMES: Record<View, [name: string, purpose: string]> = {
  map: ["Map", "Stability in a plane of two parameters, with every bifurcation curve"],
  scan: ["Scan", "Every bifurcation along one parameter, with its normal form"],
  diagram: ["Diagram", "Branches of patterns and orbits along one parameter"],
  planforms: ["Planforms", "Stripes, spots, holes or squares: the amplitude equations at a Turing onset"],
  sweep: ["Sweep", "Maxima and the Lyapunov exponent along one parameter: chaos and hysteresis"],
  phase_plane: ["Phase plane", "Nullclines, states, separatrices and cycles of two species"],
  simulation: ["Simulation", "A run at the current point"],
  atlas: ["Atlas", "What runs settle on, over a grid of points"],
  stability: ["Roots", "Steady states, roots, the dispersion relation and the characteristic equation"],
  crossings: ["Crossings", "The frequencies at which a delay can destabilise"],
  locate: ["Locate", "Solve for a point at which several modes are critical"],
  compare: ["Compare", "The runs at the pinned points, side by side"],
  gallery: ["Gallery", "Examples from papers, and classics"],
  published: ["Published values", "Printed values beside computed ones"],
};

/** The views of a model, grouped by the question that they answer. */
export const QUESTIONS: { question: string; views: [View, ...View[]] }[] = [
  { question: "Where is it stable?", views: ["map", "scan", "crossings", "locate"] },
  { question: "What happens here?", views: ["simulation", "stability", "phase_plane", "compare"] },
  { question: "What lies beyond?", views: ["diagram", "sweep", "planforms", "atlas"] },
];
