/** Short names for the types generated from the OpenAPI schema. */

import type { components, paths } from "./schema.generated";

export type Schemas = components["schemas"];

export type Analysis =
  | "equilibria"
  | "stability"
  | "dispersion"
  | "characteristic"
  | "crossings"
  | "scan"
  | "locate"
  | "map"
  | "simulation"
  | "atlas"
  | "diagram"
  | "planforms"
  | "sweep"
  | "phase_plane";

type Post<A extends Analysis> = paths[`/api/v1/${A}`]["post"];
export type RequestOf<A extends Analysis> = Post<A>["requestBody"]["content"]["application/json"];
export type ResultOf<A extends Analysis> = Post<A>["responses"][200]["content"]["application/json"];

export type Model = Schemas["ModelDescription"];
export type Parameter = Schemas["ParameterDescription"];
export type Example = Model["examples"][number];
export type Fault = Schemas["ModelFault"];
export type Check = Schemas["CheckResult"];
