import type { components } from "./schema";

/** Generated from the Rust types by `make types`. */
export type Schemas = components["schemas"];

export type Alert = Schemas["Alert"];
export type Operator = Schemas["Operator"];
export type Position = Schemas["Position"];
export type Update = Schemas["Update"];
export type Emergency = Schemas["Emergency"];
export type Criterion = Schemas["Criterion"];
