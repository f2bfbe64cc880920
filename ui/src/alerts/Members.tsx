import { type ReactNode, useMemo } from "react";

import { useResource } from "../api/hooks";
import type { Alert, Schemas } from "../api/types";
import { useNow } from "../live/clock";
import { Deliveries, deliveryOf } from "../components/Deliveries";
import { Problem } from "../components/Form";

export function Members({ alert }: { alert: Alert }): ReactNode {
  // Why a participant matches changes as they move, which the alert itself does not show.
  const now = useNow();
  const tick = alert.adhoc && alert.active ? Math.floor(now / 2000) : 0;
  const version = useMemo(() => [alert, tick], [alert, tick]);
  const path = `/api/alerts/${alert.id}/members`;
  const { data = [], error } = useResource<Schemas["Member"][]>(path, version);
  const columns = [alert.adhoc ? "Unit, and why" : "Member", "Alert"];
  return (
    <>
      <Problem text={error} />
      <Deliveries
        columns={alert.cancel ? [...columns, "Cancel"] : columns}
        members={data.map(deliveryOf)}
      />
    </>
  );
}
