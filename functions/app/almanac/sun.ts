const DAY_MS = 86_400_000;
const AXIAL_TILT = 23.44;

const radians = (degrees: number): number => (degrees * Math.PI) / 180;

/** Where the sun is overhead. It takes the orbit for a circle, which is right to about a degree and a quarter hour. */
export function subsolarPoint(time: Date): { latitude: number; longitude: number } {
  const daysSinceSolstice = (time.getTime() - Date.UTC(time.getUTCFullYear() - 1, 11, 21, 12)) / DAY_MS;
  return {
    latitude: -AXIAL_TILT * Math.cos((2 * Math.PI * daysSinceSolstice) / 365.24),
    longitude: 180 - (360 * (time.getTime() % DAY_MS)) / DAY_MS,
  };
}

export function daylightHours(latitude: number, time: Date): number {
  const cosine = -Math.tan(radians(latitude)) * Math.tan(radians(subsolarPoint(time).latitude));
  return (24 * Math.acos(Math.max(-1, Math.min(1, cosine)))) / Math.PI;
}

/** As hours and minutes. */
export function solarTime(longitude: number, time: Date): string {
  return new Date(time.getTime() + (longitude / 360) * DAY_MS).toISOString().slice(11, 16);
}
