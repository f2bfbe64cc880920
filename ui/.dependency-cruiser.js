// The folders of src, lowest first. Each may import only from earlier rows.
const LAYERS = [
  ["api", "styles"],
  ["live"],
  ["desk"],
  ["components"],
  ["adhoc", "drill", "map", "queue", "signalling"],
  ["admin", "alerts", "criteria", "emergencies", "history"],
  ["shell"],
];

const inside = (folders) => `^src/(${folders.join("|")})/`;

export default {
  forbidden: [
    { name: "import-circle", severity: "error", from: {}, to: { circular: true } },
    ...LAYERS.flatMap((row, index) =>
      row.map((folder) => ({
        name: `${folder}-imports-only-lower-layers`,
        severity: "error",
        from: { path: inside([folder]) },
        to: { path: "^src/", pathNot: inside([folder, ...LAYERS.slice(0, index).flat()]) },
      })),
    ),
    {
      name: "folder-missing-from-LAYERS",
      severity: "error",
      from: {},
      to: { path: "^src/[^/]+/", pathNot: inside(LAYERS.flat()) },
    },
  ],
  // An import of a type counts too.
  options: { tsPreCompilationDeps: true, includeOnly: "^src/" },
};
