// The keys of tocsin.toml that the Settings page shows.

export type Value = string | number | boolean | string[];
export type Item = Record<string, Value>;

export interface Key {
  key: string;
  label: string;
  hint?: string;
  kind?: "number" | "list" | "secret";
}

export const SECTIONS: Record<string, Key[]> = {
  "SIP network": [
    { key: "sip.core", label: "Core", hint: "The next hop, over udp://, tcp:// or tls://" },
    {
      key: "sip.trusted",
      label: "Trusted addresses",
      kind: "list",
      hint: "Requests from elsewhere are refused",
    },
    {
      key: "sip.listen",
      label: "Listen on",
      kind: "list",
      hint: "Use 0.0.0.0 for a core on another machine",
    },
    {
      key: "sip.domain",
      label: "Our domain",
      hint: "We are sip:controlling@ and sip:participating@ this",
    },
    { key: "sip.peer", label: "MCPTT server", hint: "Its participating function" },
  ],
  Shift: [
    {
      key: "alerts.escalate_s",
      label: "Escalate after (s)",
      kind: "number",
      hint: "When nobody answers. 0 is never.",
    },
    {
      key: "alerts.remind_s",
      label: "Remind the owner after (s)",
      kind: "number",
      hint: "0 is never",
    },
    {
      key: "history.keep_days",
      label: "Keep history for (days)",
      kind: "number",
      hint: "Older history is deleted. 0 keeps all.",
    },
  ],
};

const system: Key = { key: "system", label: "System", hint: "As in the directory, such as dmr" };
const passphrase: Key = { key: "passphrase", label: "Passphrase", kind: "secret" };
const id: Key = { key: "id", label: "Our radio ID", kind: "number" };

export const LINKS: Record<string, { name: string; keys: Key[] }> = {
  gateway: { name: "Gateway", keys: [system] },
  "homebrew-master": {
    name: "DMR master",
    keys: [
      system,
      { key: "listen", label: "Address", hint: "Such as 0.0.0.0:62031" },
      passphrase,
      id,
    ],
  },
  "homebrew-peer": {
    name: "DMR peer",
    keys: [system, { key: "master", label: "Master", hint: "Host and port" }, passphrase, id],
  },
  pei: {
    name: "TETRA radio",
    keys: [system, { key: "device", label: "Device", hint: "A serial port, or tcp://host:port" }],
  },
};

export const WEBHOOK: Key[] = [
  { key: "url", label: "URL" },
  { key: "secret", label: "Secret", kind: "secret", hint: "At least 16 characters" },
];

export function toText(value?: Value): string {
  return Array.isArray(value) ? value.join(", ") : String(value ?? "");
}

/** Null restores the default. */
export function fromText({ kind }: Key, text = ""): Value | null {
  if (text.trim() === "") return null;
  if (kind === "list") return text.split(/[\s,]+/).filter(Boolean);
  return kind === "number" ? Number(text) : kind === "secret" ? text : text.trim();
}
