/* Paths and file URIs, all in UTF-8. Each result is from malloc, or NULL. */
#ifndef COSIM_LOCATIONS_H
#define COSIM_LOCATIONS_H

char *joined(const char *first, const char *second, const char *third);

/* The folder that an importer gave as a URI or as a path, with a separator at its end. The result
 * is NULL if it is a URI of anything but a file. */
char *folder_at(const char *location);

/* What an FMU of that version of FMI is told, if it is unpacked in `folder`. */
char *location_for(const char *folder, int version);

#endif
