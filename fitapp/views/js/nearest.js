// With errors in x, the point of a curve that a residual stick runs to. It is only drawn, so a search will do.
const SAMPLES = 12;
const ROUNDS = 4;

// `heightAt(x)` is the curve, and `ratio` is the error in x over that in y. Returns [x, y] on the curve.
export function nearestPoint(heightAt, x, y, ratio) {
  let best = [x, heightAt(x)];
  let least = Math.abs(y - best[1]);
  let reach = ratio * least;
  for (let round = 0; round < ROUNDS && reach > 0 && Number.isFinite(reach); round++) {
    const centre = best[0];
    for (let sample = -SAMPLES; sample <= SAMPLES; sample++) {
      const place = centre + (reach * sample) / SAMPLES;
      const height = heightAt(place);
      const distance = Math.hypot((place - x) / ratio, y - height);
      if (distance < least) [best, least] = [[place, height], distance];
    }
    reach /= SAMPLES;
  }
  return best;
}
