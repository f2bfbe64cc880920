import { Component, type ReactNode } from "react";

import { Problem } from "./Form";

interface Props {
  /** Such as "The map". */
  name: string;
  children: ReactNode;
}

/** Keeps a failure inside one part of the screen, so that it never hides the alerts. */
export class Pane extends Component<Props, { failed: boolean }> {
  override state = { failed: false };

  static getDerivedStateFromError(): { failed: boolean } {
    return { failed: true };
  }

  override render(): ReactNode {
    if (!this.state.failed) return this.props.children;
    return (
      <div className="failed-pane">
        <Problem text={`${this.props.name} has failed. Alerts still arrive and sound.`} />
        <button onClick={() => this.setState({ failed: false })}>Try again</button>
      </div>
    );
  }
}
