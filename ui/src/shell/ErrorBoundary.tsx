import { Component, type ReactNode } from "react";

/** A bug in the page must not leave a blank screen that looks like a quiet shift. */
export class ErrorBoundary extends Component<{ children: ReactNode }, { crashed: boolean }> {
  override state = { crashed: false };

  static getDerivedStateFromError(): { crashed: boolean } {
    return { crashed: true };
  }

  override render(): ReactNode {
    if (!this.state.crashed) return this.props.children;
    return (
      <div className="lost" role="alert">
        <div>
          <h2>This console has failed and shows no alerts</h2>
          <button className="primary" onClick={() => location.reload()} autoFocus>
            Load it again
          </button>
        </div>
      </div>
    );
  }
}
