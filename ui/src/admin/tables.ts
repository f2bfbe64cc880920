// The columns of each table of the directory, named as in its files.

export type Cells = Record<string, string>;
export type TableName = "users" | "groups" | "members" | "radios";

export interface Column {
  name: string;
  label: string;
  hint?: string;
  /** It names the entry, and cannot be changed. */
  key?: boolean;
  /** The table that its values are suggested from. */
  from?: "users" | "groups";
  /** The default of a column that is yes or no. */
  flag?: "yes" | "no";
  /** It is in the form only. */
  unlisted?: boolean;
}

interface Table {
  noun: string;
  columns: Column[];
  removal: string;
  empty: string;
}

const identity = (example: string): Column => ({
  name: "id",
  label: "Identity",
  key: true,
  hint: `Such as ${example}`,
});
const name: Column = { name: "name", label: "Name" };
const radio: Column = {
  name: "radio",
  label: "Radio",
  hint: "System and number, such as dmr:2345678. Empty for an MCPTT phone.",
};

export const TABLES: Record<TableName, Table> = {
  users: {
    noun: "user",
    removal: "Their memberships go too, and their alerts are refused from then on.",
    empty: "Add a user, or import a file of them.",
    columns: [
      identity("sip:medic4@users.example.org"),
      name,
      { name: "organisation", label: "Organisation" },
      radio,
      { name: "tags", label: "Tags", hint: "Words for adhoc criteria, such as medic" },
      {
        name: "rights",
        label: "Rights",
        hint: "default, none, or words such as cancel-group-emergency",
      },
      { name: "server", label: "Server", unlisted: true, hint: "Only if it is not the usual peer" },
    ],
  },
  groups: {
    noun: "group",
    removal: "Its memberships go too, and alerts in it are refused from then on.",
    empty: "Add a group, or import a file of them.",
    columns: [
      identity("sip:north@groups.example.org"),
      name,
      { name: "talkgroup", label: "Talkgroups", hint: "Such as dmr:9 p25:101" },
      {
        name: "controller",
        label: "Controller",
        hint: "Only if another system controls the group",
      },
      { name: "emergency", label: "Allows emergencies", flag: "yes" },
      {
        name: "emergency_timeout_s",
        label: "Emergency ends after (s)",
        unlisted: true,
        hint: "Empty for never",
      },
      { name: "trusted_temporary", label: "Trusted temporary group", unlisted: true, flag: "no" },
    ],
  },
  members: {
    noun: "member",
    removal: "They are no longer told of this group's alerts, and cannot raise one in it.",
    empty: "Put users into groups here. Only members are told of an alert.",
    columns: [
      { name: "group", label: "Group", key: true, from: "groups" },
      { name: "user", label: "User", key: true, from: "users" },
      { name: "affiliated", label: "Always affiliated", flag: "yes" },
    ],
  },
  radios: {
    noun: "radio",
    removal: "The user stays, and is told over SIP from then on.",
    empty: "Give a user a radio here. Its system is linked under Settings.",
    columns: [
      { name: "id", label: "User", key: true, from: "users" },
      { ...radio, hint: "System and number, such as dmr:2345678" },
      name,
    ],
  },
};
