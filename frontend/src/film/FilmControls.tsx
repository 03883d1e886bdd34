import { Select } from "../components/inputs";
import { showNumber } from "../numbers";
import type { Playback } from "./usePlayback";

const SPEEDS = [0.25, 0.5, 1, 2, 4];

export function FilmControls({ times, index, playing, speed, seek, toggle, setSpeed }: Playback) {
  const time = showNumber(times[index] ?? 0, 5);
  return (
    <div class="film">
      <button type="button" aria-label={playing ? "Pause" : "Play"} disabled={times.length < 2} onClick={toggle}>
        <svg viewBox="0 0 12 12" aria-hidden="true">
          <path d={playing ? "M2 1h3v10H2zM7 1h3v10H7z" : "M2.5 1 11 6l-8.5 5z"} />
        </svg>
      </button>
      {(times[0] ?? 0) > 0 && <span class="caption">from {showNumber(times[0] ?? 0, 4)}</span>}
      <input
        type="range"
        aria-label="Time"
        aria-valuetext={`t = ${time}`}
        min={0}
        max={times.length - 1}
        value={index}
        onInput={({ currentTarget }) => seek(currentTarget.valueAsNumber)}
      />
      <span class="time">
        <var>t</var> = {time}
      </span>
      <Select
        label="Speed"
        value={String(speed)}
        choices={SPEEDS.map((factor) => [String(factor), `${factor}×`])}
        onChoose={(factor) => setSpeed(Number(factor))}
      />
    </div>
  );
}
