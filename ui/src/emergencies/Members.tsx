import type { ReactNode } from "react";

import { useResource } from "../api/hooks";
import type { Emergency, Schemas } from "../api/types";
import { Deliveries, deliveryOf } from "../components/Deliveries";
import { Problem } from "../components/Form";

export function Members({ emergency }: { emergency: Emergency }): ReactNode {
  const path = `/api/emergencies/${emergency.id}/members`;
  const { data = [], error } = useResource<Schemas["EmergencyMember"][]>(path, emergency);
  const columns = ["Member", emergency.imminent_peril ? "Imminent peril" : "Emergency"];
  return (
    <>
      <Problem text={error} />
      <Deliveries
        columns={emergency.end ? [...columns, "End"] : columns}
        members={data.map(deliveryOf)}
      />
    </>
  );
}
