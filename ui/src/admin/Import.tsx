import { type ReactNode, useState } from "react";

import { useAction, useResource } from "../api/hooks";
import { ApiError, request } from "../api/transport";
import type { Schemas } from "../api/types";
import { useNow } from "../live/clock";
import { Select, Field, Problem } from "../components/Form";
import { count } from "../components/format";

const MAX_BYTES = 64 << 20;
const ENCODINGS = {
  "": "Unicode",
  "windows-1252": "Western European",
  "windows-1250": "Central European",
  "windows-1251": "Cyrillic",
  "windows-1253": "Greek",
  "windows-1254": "Turkish",
  "windows-1255": "Hebrew",
  "windows-1256": "Arabic",
  "windows-1257": "Baltic",
  macintosh: "Mac Roman",
  shift_jis: "Japanese",
  gb18030: "Simplified Chinese",
  big5: "Traditional Chinese",
  "euc-kr": "Korean",
};

type Upload = Schemas["Import"];
type Report = Schemas["ImportReport"];

function read(file: File): Promise<Schemas["Upload"]> {
  return new Promise((resolve, reject) => {
    const reader = new FileReader();
    reader.onload = () =>
      resolve({ name: file.name, base64: (reader.result as string).split(",")[1] ?? "" });
    reader.onerror = () => reject(new ApiError(`${file.name} cannot be read; choose it again`));
    reader.readAsDataURL(file);
  });
}

export function Import(): ReactNode {
  const [upload, setUpload] = useState<Upload>({ files: [], encoding: "", replace: false });
  const [result, setResult] = useState<{ report: Report; done: boolean }>();
  const { busy, error, run } = useAction();

  const send = async (next: Upload, preview: boolean): Promise<void> => {
    setUpload(next);
    setResult(undefined);
    if (next.files.length === 0) return;
    setResult({
      report: await request<Report>("POST", "/api/import", { ...next, preview }),
      done: !preview,
    });
  };
  const choose = async (input: HTMLInputElement): Promise<void> => {
    const files = [...(input.files ?? [])];
    // So that a file which has been corrected can be chosen again.
    input.value = "";
    if (files.reduce((bytes, { size }) => bytes + size, 0) > MAX_BYTES)
      throw new ApiError("over 64 MiB must go through tocsin import");
    await send({ ...upload, files: await Promise.all(files.map(read)) }, true);
  };
  const isReady = result && !result.done && result.report.counts.length > 0;

  return (
    <>
      <p className="quiet">
        CSV or xlsx, each table known by its header: <code>id,name</code> for users,{" "}
        <code>id,name,emergency</code> for groups and <code>group,user</code> for members. Nothing
        changes until you have seen the preview.
      </p>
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
          onChange={({ target }) => run(() => send({ ...upload, encoding: target.value }, true))}
        />
        <label className="choice">
          <input
            type="checkbox"
            disabled={busy}
            onChange={({ target }) => run(() => send({ ...upload, replace: target.checked }, true))}
          />
          Remove what they do not list
        </label>
        <button
          className="primary"
          disabled={!isReady || busy}
          onClick={() => run(() => send(upload, false))}
        >
          Import these changes
        </button>
      </div>
      {busy && <Progress />}
      <Problem text={error} />
      {result && <Outcome {...result} />}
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

function Outcome({ report, done }: { report: Report; done: boolean }): ReactNode {
  const { files, counts, changes, problems, problem_count } = report;
  const totals = counts.map(
    ({ kind, added, changed, removed }) =>
      `${kind}: ${added} added, ${changed} changed, ${removed} removed`,
  );
  const unlisted =
    counts.reduce((all, { added, changed, removed }) => all + added + changed + removed, 0) -
    changes.length;
  return (
    <>
      {problem_count > 0 ? (
        <Problem
          text={`${count(problem_count, "problem")}, so nothing can be imported. Correct the files, and choose them again.`}
        />
      ) : (
        <p role="status">
          <strong>{done ? "Imported" : "Preview"}.</strong>{" "}
          {totals.join("; ") || "Nothing would change."}
        </p>
      )}
      <ul className="scroller lines" aria-label="Details" tabIndex={0}>
        {problems.map(({ file, row, cause }, index) => (
          <li key={index}>
            <strong>
              {file}
              {row !== null && `, row ${row}`}:
            </strong>{" "}
            {cause}
          </li>
        ))}
        {[...files, ...changes].map((line, index) => (
          <li key={index}>{line}</li>
        ))}
        {unlisted > 0 && <li className="quiet">and {count(unlisted, "other change")}</li>}
      </ul>
    </>
  );
}
