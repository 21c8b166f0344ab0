/* Runs a peer's code on a file of reactions. It compiles as C and as C++.
 *
 *   driver INPUTS OUTPUTS check INSTANTS   runs each INSTANTS records from the initial state
 *   driver INPUTS OUTPUTS time SECONDS     prints the nanoseconds per reaction of the fastest pass
 *
 * glue.h gives IN_WORDS and OUT_WORDS, start() and react(). A record is a word of presence bits,
 * then a word for each valued port. */

#include <stdint.h>

/* Before the other headers, whose macros may be the names of signals. */
#include "glue.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

static double cpu_seconds(void) {
  struct timespec now;
  clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now);
  return now.tv_sec + now.tv_nsec * 1e-9;
}

/* The only caller of react(), so that the compiler is free to inline it. */
__attribute__((noinline)) static void run(const uint64_t *in, uint64_t *out, size_t count) {
  for (size_t index = 0; index < count; index++) {
    react(in + index * IN_WORDS, out + index * OUT_WORDS);
  }
}

int main(int argc, char **argv) {
  FILE *file = argc == 5 ? fopen(argv[1], "rb") : NULL;
  if (!file || fseek(file, 0, SEEK_END)) return 2;
  size_t count = ftell(file) / (8 * IN_WORDS);
  rewind(file);
  uint64_t *in = (uint64_t *)malloc(count * 8 * IN_WORDS);
  uint64_t *out = (uint64_t *)mmap(NULL, count * 8 * OUT_WORDS, PROT_READ | PROT_WRITE,
                                   MAP_SHARED | MAP_ANONYMOUS, -1, 0);
  if (!in || out == MAP_FAILED || fread(in, 8 * IN_WORDS, count, file) != count) return 2;

  if (strcmp(argv[3], "time") == 0) {
    start();
    double fastest = 1e9, end = cpu_seconds() + atof(argv[4]);
    for (int pass = 0; pass < 3 || cpu_seconds() < end; pass++) {
      double before = cpu_seconds();
      run(in, out, count);
      double taken = cpu_seconds() - before;
      if (taken < fastest) fastest = taken;
    }
    printf("%f\n", fastest * 1e9 / count);
    return 0;
  }

  /* A new process is the one reset that works for every peer. */
  size_t instants = atol(argv[4]);
  for (size_t first = 0; first < count; first += instants) {
    int status;
    pid_t child = fork();
    if (child == 0) {
      start();
      run(in + first * IN_WORDS, out + first * OUT_WORDS, instants);
      _exit(0);
    }
    if (child < 0 || waitpid(child, &status, 0) < 0 || status != 0) return 1;
  }
  file = fopen(argv[2], "wb");
  return !file || fwrite(out, 8 * OUT_WORDS, count, file) != count || fclose(file);
}
