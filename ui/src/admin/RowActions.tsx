import type { ReactNode } from "react";

export function RowActions({
  of,
  actions,
}: {
  of: string;
  actions: Record<string, () => void>;
}): ReactNode {
  return (
    <td className="row-actions">
      {Object.entries(actions).map(([verb, act]) => (
        <button key={verb} className="link underlined" aria-label={`${verb} ${of}`} onClick={act}>
          {verb}
        </button>
      ))}
    </td>
  );
}
