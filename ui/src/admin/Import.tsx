import { type ReactNode, useState } from "react";

import { useAction, useResource } from "../api/hooks";
import { request } from "../api/transport";
import type { Schemas } from "../api/types";
import { takeFiles } from "../api/upload";
import { useNow } from "../live/clock";
import { Download } from "../components/Download";
import { Select, Field, Problem } from "../components/Form";
import { FormDialog } from "../components/FormDialog";
import { count } from "../components/format";
import { recall, remember, withMeaning } from "./columnMeanings";
import { ImportColumns } from "./ImportColumns";
import { Details, Totals } from "./ImportReport";

const STANDARDS = ["dmr", "nxdn", "p25", "tetra"];
const ENCODINGS = {
  "": "Detect",
  "windows-1252": "Western European",
  "windows-1250": "Central European",
  "windows-1251": "Cyrillic",
  "windows-1253": "Greek",
  "windows-1254": "Turkish",
  "windows-1255": "Hebrew",
  "windows-1256": "Arabic",
  "windows-1257": "Baltic",
  ibm866: "Cyrillic (DOS)",
  macintosh: "Mac Roman",
  shift_jis: "Japanese",
  gb18030: "Simplified Chinese",
  big5: "Traditional Chinese",
  "euc-kr": "Korean",
};

type Upload = Schemas["Import"];
type Report = Schemas["ImportReport"];
type State = "Preview" | "Preview, with the columns as last time" | "Imported" | "Undone";

export function Import(): ReactNode {
  const [upload, setUpload] = useState<Upload>({ files: [], encoding: "", replace: false });
  const [result, setResult] = useState<{ report: Report; state: State }>();
  const [undoing, setUndoing] = useState<Report>();
  const { busy, error, run } = useAction();

  const send = async (next: Upload, state: State): Promise<Report | undefined> => {
    setUpload(next);
    if (next.files.length === 0) return;
    const body = { ...next, preview: state !== "Imported" };
    const report = await request<Report>("POST", "/api/import", body).catch((cause: Error) => {
      setResult(undefined);
      throw cause;
    });
    setResult({ report, state });
    if (state === "Imported") remember(report.tables, next);
    return report;
  };
  const change = (options: Partial<Upload>): void =>
    run(() => send({ ...upload, ...options }, "Preview"));
  const choose = async (input: HTMLInputElement): Promise<void> => {
    setResult(undefined);
    const files = await takeFiles(input, 64, "use tocsin import");
    const next = { ...upload, files, columns: {} };
    const layout = recall((await send(next, "Preview"))?.tables ?? []);
    if (layout) await send({ ...next, ...layout }, "Preview, with the columns as last time");
  };
  const undo = async (): Promise<void> => {
    setResult({ report: await request<Report>("POST", "/api/import/undo"), state: "Undone" });
    setUpload({ ...upload, files: [] });
  };
  const isPreview = result?.state.startsWith("Preview") ?? false;
  const configured = result?.report.systems ?? [];
  const systems = [...new Set([...configured, ...STANDARDS, upload.system ?? ""])].filter(Boolean);

  return (
    <>
      <div className="toolbar">
        <span className="quiet">CSV, workbooks or a radio's contact list</span>
        <span className="spacer" />
        {["users", "groups", "members"].map((table) => (
          <Download key={table} path={`/api/directory/${table}/template`}>
            Template of {table}
          </Download>
        ))}
        <button
          onClick={() =>
            run(() => request<Report>("POST", "/api/import/undo?preview=true").then(setUndoing))
          }
        >
          Undo the last import…
        </button>
      </div>
      <div className="toolbar">
        <Field
          label="Files"
          type="file"
          multiple
          disabled={busy}
          onChange={({ target }) => run(() => choose(target))}
        />
        <Select
          label="Encoding"
          options={ENCODINGS}
          disabled={busy}
          onChange={({ target }) => change({ encoding: target.value })}
        />
        <Select
          label="Radio system"
          options={{
            "": "As each number says",
            ...Object.fromEntries(systems.map((name) => [name, name.toUpperCase()])),
          }}
          value={upload.system ?? ""}
          disabled={busy}
          onChange={({ target }) => change({ system: target.value })}
        />
        <label className="choice">
          <input
            type="checkbox"
            disabled={busy}
            onChange={({ target }) => change({ replace: target.checked })}
          />
          Remove what they do not list
        </label>
        <button
          className="primary"
          disabled={!isPreview || !result?.report.counts.length || busy}
          onClick={() => run(() => send(upload, "Imported"))}
        >
          Import these changes
        </button>
      </div>
      <Problem text={error} />
      {busy ? <Progress /> : result && <Totals {...result} />}
      {result && (
        <div className="scroller import-result" role="group" aria-label="Result" tabIndex={0}>
          {isPreview && (
            <div>
              {result.report.tables.map((table, index) => (
                <ImportColumns
                  key={index}
                  table={table}
                  disabled={busy}
                  onChange={(heading, meaning) =>
                    change({
                      columns: { ...upload.columns, ...withMeaning(table, heading, meaning) },
                    })
                  }
                />
              ))}
            </div>
          )}
          <Details report={result.report} />
        </div>
      )}
      {undoing && (
        <FormDialog
          title="Undo the last import?"
          submit="Undo it"
          onClose={() => setUndoing(undefined)}
          onSubmit={undo}
        >
          <Totals report={undoing} state="Preview" />
          {undoing.files.map((line) => (
            <p key={line}>{line}</p>
          ))}
        </FormDialog>
      )}
    </>
  );
}

function Progress(): ReactNode {
  const { done = 0, rows = 0 } =
    useResource<Schemas["ImportProgress"]>("/api/import", useNow()).data ?? {};
  return (
    <label className="toolbar">
      <progress value={done < rows ? done / rows : undefined} />
      {rows === 0
        ? "Reading the files"
        : `${done.toLocaleString("en")} of ${count(rows, "row")} checked`}
    </label>
  );
}
