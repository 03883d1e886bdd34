import { needsToken, outage, token } from "../api/http";
import { dismissNotices, notices } from "../state/store";

function TokenPrompt() {
  function submit(form: HTMLFormElement): void {
    token.value = String(new FormData(form).get("token")).trim();
    needsToken.value = false;
  }
  return (
    <form
      class="message warning notice"
      aria-label="Access"
      onSubmit={(event) => {
        event.preventDefault();
        submit(event.currentTarget);
      }}
    >
      <p role="alert">
        {token.value ? "The server did not accept that token." : "This server needs an access token."} Whoever runs it
        can give you one. It is kept in this browser, and never put in a link.
      </p>
      <input
        type="password"
        name="token"
        aria-label="Access token"
        autocomplete="current-password"
        required
        pattern="[ -~]+"
      />
      <button type="submit" class="primary">
        Use this token
      </button>
    </form>
  );
}

/** What concerns the whole page: its link, and its connection to the server. */
export function Notices() {
  return (
    <>
      {needsToken.value && <TokenPrompt />}
      {outage.value && (
        <p class="message error notice outage" role="alert">
          {outage.value} Nothing is lost: the page keeps trying, and goes on when the server is back.
        </p>
      )}
      {notices.value.length > 0 && (
        <div class="message warning notice" role="alert">
          <p>{notices.value.join(" ")}</p>
          <button type="button" onClick={dismissNotices}>
            Dismiss
          </button>
        </div>
      )}
    </>
  );
}
