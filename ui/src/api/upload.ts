import { ApiError } from "./transport";
import type { Schemas } from "./types";

function read(file: File): Promise<Schemas["Upload"]> {
  return new Promise((resolve, reject) => {
    const reader = new FileReader();
    reader.onload = () =>
      resolve({ name: file.name, base64: (reader.result as string).split(",")[1] ?? "" });
    reader.onerror = () => reject(new ApiError(`${file.name} cannot be read; choose it again`));
    reader.readAsDataURL(file);
  });
}

/** Empties the input, so that a file which has been corrected can be chosen again. */
export async function takeFiles(
  input: HTMLInputElement,
  maxMiB: number,
  advice: string,
): Promise<Schemas["Upload"][]> {
  const files = [...(input.files ?? [])];
  input.value = "";
  if (files.reduce((bytes, { size }) => bytes + size, 0) > maxMiB << 20)
    throw new ApiError(`this is over ${maxMiB} MiB; ${advice}`);
  return Promise.all(files.map(read));
}
