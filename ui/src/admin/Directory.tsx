import { type ReactNode, useState } from "react";
import { TableHead } from "../components/TableHead";

import { useSearch } from "../api/hooks";
import { request, withQuery } from "../api/transport";
import type { Schemas } from "../api/types";
import { FormDialog } from "../components/FormDialog";
import { Download } from "../components/Download";
import { Select, Field, Problem, Search } from "../components/Form";
import { count } from "../components/format";
import { Pager } from "../components/Pager";
import { IdentityField } from "./IdentityField";
import { RowActions } from "./RowActions";
import { type Cells, type Column, type TableName, TABLES } from "./tables";

const PAGE_SIZE = 100;

export function Directory({ table }: { table: TableName }): ReactNode {
  const { noun, columns, removal, empty } = TABLES[table];
  const [{ q, skip }, setView] = useState({ q: "", skip: 0 });
  const [dialog, setDialog] = useState<{ action: "add" | "edit" | "remove"; row: Cells }>();
  const [version, setVersion] = useState(0);
  const path = `/api/directory/${table}`;
  const { data, error, stale } = useSearch<Schemas["DirectoryPage"]>(
    withQuery(path, { q, skip }),
    version,
  );

  const listed = columns.filter(({ unlisted }) => !unlisted);
  const keyOf = (row: Cells): Cells =>
    Object.fromEntries(columns.filter(({ key }) => key).map(({ name }) => [name, row[name] ?? ""]));
  const nameOf = (row: Cells): string =>
    row.id ? row.name || row.id : `${row.user_name || row.user} in ${row.group_name || row.group}`;
  const close = (): void => setDialog(undefined);
  const changed = (): void => setVersion(version + 1);
  const save = (fields: Cells, row: Cells): Promise<void> => {
    // A field that was left alone must not undo another admin's change, or lose a line break.
    const edited = Object.entries(fields).filter(
      ([name, value]) => value !== (row[name] ?? "").replace(/[\r\n]/g, ""),
    );
    const method = dialog?.action === "add" && table !== "radios" ? "POST" : "PUT";
    return request(method, path, { ...keyOf(row), ...Object.fromEntries(edited) }).then(changed);
  };

  return (
    <>
      <div className="toolbar">
        <Search value={q} onText={(q) => setView({ q, skip: 0 })} />
        <span className="quiet" role="status">
          {data && count(data.total, noun)}
        </span>
        <span className="spacer" />
        {table !== "radios" && <Download path={`${path}/csv`}>Export CSV</Download>}
        <button className="primary" onClick={() => setDialog({ action: "add", row: {} })}>
          Add a {noun}
        </button>
      </div>
      <Problem text={error} />
      <div className="scroller" aria-busy={stale}>
        {data?.total === 0 && <p className="quiet">{q ? "Nothing matches." : empty}</p>}
        {Boolean(data?.total) && (
          <table>
            <TableHead columns={listed.map(({ label }) => label)} actions />
            <tbody>
              {data?.rows.map((row) => (
                <tr key={Object.values(keyOf(row)).join(" ")}>
                  {listed.map(({ name }) => (
                    <td key={name} title={row[name]}>
                      {row[`${name}_name`] || row[name]}
                    </td>
                  ))}
                  <RowActions
                    of={nameOf(row)}
                    actions={{
                      Edit: () => setDialog({ action: "edit", row }),
                      Remove: () => setDialog({ action: "remove", row }),
                    }}
                  />
                </tr>
              ))}
            </tbody>
          </table>
        )}
      </div>
      <Pager
        skipped={skip}
        size={PAGE_SIZE}
        total={data?.total ?? 0}
        onSkip={(skip) => setView({ q, skip })}
      />
      {dialog?.action === "remove" && (
        <FormDialog
          title={`Remove the ${noun} ${nameOf(dialog.row)}?`}
          submit="Remove"
          onClose={close}
          onSubmit={() => request("DELETE", withQuery(path, keyOf(dialog.row))).then(changed)}
        >
          <p>{removal}</p>
        </FormDialog>
      )}
      {dialog && dialog.action !== "remove" && (
        <FormDialog
          title={dialog.action === "add" ? `Add a ${noun}` : `Edit ${nameOf(dialog.row)}`}
          submit="Save"
          onClose={close}
          onSubmit={(fields) => save(fields, dialog.row)}
        >
          <div className="fields">
            {columns.map((column) => (
              <Cell key={column.name} column={column} value={dialog.row[column.name]} />
            ))}
          </div>
        </FormDialog>
      )}
    </>
  );
}

function Cell({ column, value }: { column: Column; value?: string }): ReactNode {
  const { name, label, hint, key, from, flag } = column;
  if (flag)
    return (
      <Select
        label={label}
        name={name}
        options={{ yes: "Yes", no: "No" }}
        defaultValue={value ?? flag}
      />
    );
  if (from && !value) return <IdentityField label={label} name={name} from={from} />;
  const isFixed = Boolean(key && value);
  return (
    <Field
      label={label}
      name={name}
      hint={hint}
      defaultValue={value}
      required={key}
      readOnly={isFixed}
      data-focus={isFixed ? undefined : ""}
    />
  );
}
