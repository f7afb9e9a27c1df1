// Asks a Moral Machine model for a decision. `moralvote.ts` is generated from the service.
import createClient from "openapi-fetch";
import type { components, paths } from "./moralvote.js";

type Alternative = components["schemas"]["Alternative"];

const client = createClient<paths>({ baseUrl: process.argv[2] ?? "http://127.0.0.1:8000" });
const alternatives: Alternative[] = [
  { id: "stay", features: { boy: 1, girl: 1, legality: "legal" } },
  { id: "swerve", features: { dog: 1, swerve: true } },
];

const { data, error } = await client.POST("/decide", { body: { alternatives } });
if (error) throw new Error(`refused: ${error.detail}`);
console.log(`${data.winner}, decided by ${data.decided_by}`);
