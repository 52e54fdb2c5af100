#include "plugin/supervisor/outputs.h"

#include <errno.h>
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/shm.h>
#include <unistd.h>

#include "plugin/common/log.h"
#include "plugin/supervisor/file.h"
#include "sandbox/privilege.h"

#define RETRY NANOS_PER_SECOND

/* chronyd may run as one of the system's accounts, whose numbers are lower. */
#define FIRST_PERSONAL_UID 1000

static struct order_output status_of_error(int error)
{
	struct order_output status = { .fault = OUTPUT_FAILED, .error = error };

	if (error == EACCES || error == EPERM)
		status.fault = OUTPUT_DENIED;
	else if (error == ENOENT)
		status.fault = OUTPUT_NO_SOCKET;
	else if (error == ECONNREFUSED)
		status.fault = OUTPUT_REFUSED;
	return status;
}

static void segment_explain(const struct order_output *status,
			    const struct advice *advice, int key)
{
	char fault[120];

	if (status->fault == OUTPUT_WRONG_SIZE)
		snprintf(fault, sizeof(fault),
			 "has the wrong size, %u bytes, and gets no samples",
			 status->size);
	else if (status->fault == OUTPUT_WORLD_WRITABLE)
		snprintf(fault, sizeof(fault),
			 "is writable by anyone (mode %04o)", status->mode);
	else if (status->fault == OUTPUT_FOREIGN_OWNER)
		snprintf(fault, sizeof(fault),
			 "belongs to user %u, who can forge time",
			 status->owner);
	else
		snprintf(fault, sizeof(fault), "cannot be attached (%s)",
			 strerror(status->error));
	log_warn(
		"%s: the segment %s. Stop the time daemon, run 'ipcrm -M %#x', "
		"and start it with '%s' (chrony) or '%s' (ntpd)%s",
		advice->output, fault, (unsigned)key, advice->chrony,
		advice->ntpd,
		status->fault == OUTPUT_DENIED ? ", or start ctpd as root"
					       : "");
}

static void output_explain(const struct outputs *outputs, unsigned index)
{
	const struct config *config = outputs->config;
	const struct order_output *status = &outputs->of[index].status;
	struct advice advice = advice_for(config, index);

	if (status->fault == OUTPUT_OK)
		log_info("%s: ready", advice.output);
	else if (index < config->shm_count)
		segment_explain(status, &advice,
				SHM_KEY + (int)config->shms[index].unit);
	else if (status->fault == OUTPUT_DENIED)
		log_warn("%s: permission denied; start ctpd as root, or let "
			 "its user write to the socket",
			 advice.output);
	else
		log_warn("%s: %s; waiting for chronyd, which needs '%s'",
			 advice.output, strerror(status->error), advice.chrony);
}

/* Returns whether the status is new. */
static bool output_note(struct outputs *outputs, unsigned index,
			struct order_output status)
{
	struct order_output before = outputs->of[index].status;

	outputs->of[index].status = status;
	if (status.fault != before.fault)
		output_explain(outputs, index);
	return memcmp(&status, &before, sizeof(status)) != 0;
}

static struct order_output segment_judge(const struct shmid_ds *found,
					 const struct config_shm *shm)
{
	struct order_output status = { .size = (unsigned)found->shm_segsz,
				       .mode = found->shm_perm.mode & 0777U,
				       .owner = found->shm_perm.uid };

	if (found->shm_segsz != sizeof(struct shm_wide) &&
	    (found->shm_segsz != sizeof(struct shm_narrow) || sizeof(long) > 4))
		status.fault = OUTPUT_WRONG_SIZE;
	else if (status.mode & ~shm->perm & 0002)
		status.fault = OUTPUT_WORLD_WRITABLE;
	else if (status.owner >= FIRST_PERSONAL_UID &&
		 status.owner != geteuid())
		status.fault = OUTPUT_FOREIGN_OWNER;
	return status;
}

/*
 * Under AppArmor the daemons are root, but may not override a segment's mode.
 */
static void segment_give_to_root(int id)
{
	struct shmid_ds segment;

	if (!privilege_has(CAP_IPC_OWNER) || shmctl(id, IPC_STAT, &segment))
		return;
	segment.shm_perm.uid = 0;
	shmctl(id, IPC_SET, &segment);
}

static int segment_find(const struct config_shm *shm)
{
	size_t size = SAMPLE_NARROW ? sizeof(struct shm_narrow)
				    : sizeof(struct shm_wide);
	key_t key = SHM_KEY + (int)shm->unit;
	/* Size 0 and no mode find any segment, and need no permission. */
	int id = shmget(key, 0, 0);

	if (id >= 0)
		return id;
	id = shmget(key, size, IPC_CREAT | IPC_EXCL | (int)shm->perm);
	if (id >= 0)
		segment_give_to_root(id);
	return id < 0 && errno == EEXIST ? shmget(key, 0, 0) : id;
}

static void segment_bequeath(const struct segment *segment, bool inherit)
{
	if (segment->memory)
		madvise(segment->memory, 1,
			inherit ? MADV_DOFORK : MADV_DONTFORK);
}

static bool segment_attach(struct segment *segment, int id, size_t size)
{
	void *memory = shmat(id, NULL, 0);

	if ((intptr_t)memory == -1)
		return false;
	*segment =
		(struct segment){ memory, size == sizeof(struct shm_narrow) };
	segment_bequeath(segment, false);
	return true;
}

/* Sets `*moved` if the mapping has changed. */
static struct order_output segment_check(struct outputs *outputs,
					 unsigned index, bool *moved)
{
	const struct config_shm *shm = &outputs->config->shms[index];
	struct segment *segment = &outputs->segments[index];
	struct output *output = &outputs->of[index];
	int id = segment_find(shm), error = errno;
	struct order_output status;
	struct shmid_ds found;

	if (segment->memory && id != output->id) {
		log_info("shm %u: the segment was removed", shm->unit);
		shmdt(segment->memory);
		segment->memory = NULL;
		*moved = true;
	}
	output->id = id;
	if (id < 0)
		return status_of_error(error);
	/* Without CAP_IPC_OWNER, what root attached can no longer be seen. */
	if (shmctl(id, IPC_STAT, &found))
		return segment->memory ? output->status
				       : status_of_error(errno);
	status = segment_judge(&found, shm);
	if (segment->memory || status.fault == OUTPUT_WRONG_SIZE)
		return status;
	if (!segment_attach(segment, id, status.size))
		return status_of_error(errno);
	*moved = true;
	return status;
}

static void segment_tend(struct outputs *outputs, unsigned index,
			 struct turn *turn)
{
	struct output *output = &outputs->of[index];
	bool news = false;

	/* It asks for no turn of its own: each beat brings one. */
	if (turn->now >= output->due) {
		output->due = turn->now + RETRY;
		news = output_note(
			outputs, index,
			segment_check(outputs, index, &turn->rebuild));
	}
	if (news || turn->fresh)
		turn_order(turn, (struct order){ ORDER_OUTPUT, index, -1 },
			   &output->status, sizeof(output->status));
}

/* The kernel checks the right to write now, not when the engine sends. */
static void sock_tend(struct outputs *outputs, unsigned index,
		      struct turn *turn)
{
	const struct config *config = outputs->config;
	struct output *output = &outputs->of[index];
	struct order_output status = { 0 };
	int fd;

	if (!turn->fresh && !(output->lost && turn_due(turn, output->due)))
		return;
	fd = datagram_connect(config->socks[index - config->shm_count], false);
	if (fd < 0)
		status = status_of_error(errno);
	if (output_note(outputs, index, status) || fd >= 0 || turn->fresh)
		turn_order(turn, (struct order){ ORDER_OUTPUT, index, fd },
			   &status, sizeof(status));
	output->lost = fd < 0;
	output->due = turn->now + RETRY;
	if (output->lost)
		turn_due(turn, output->due);
	else
		close(fd);
}

void outputs_open(struct outputs *outputs, const struct config *config)
{
	struct turn turn = { .orders = -1 };

	*outputs = (struct outputs){ .config = config };
	for (unsigned i = 0; i < config->shm_count; i++)
		segment_tend(outputs, i, &turn);
}

void outputs_close(struct outputs *outputs)
{
	for (unsigned i = 0; i < MAX_SHMS; i++) {
		if (!outputs->segments[i].memory)
			continue;
		segment_withdraw(&outputs->segments[i]);
		shmdt(outputs->segments[i].memory);
		outputs->segments[i].memory = NULL;
	}
}

void outputs_bequeath(const struct outputs *outputs, bool inherit)
{
	for (unsigned i = 0; i < MAX_SHMS; i++)
		segment_bequeath(&outputs->segments[i], inherit);
}

void outputs_lose(struct outputs *outputs, uint32_t lost_socks)
{
	for (unsigned i = 0; i < MAX_OUTPUTS; i++)
		if (lost_socks >> i & 1)
			outputs->of[i].lost = true;
}

void outputs_tend(struct outputs *outputs, struct turn *turn)
{
	const struct config *config = outputs->config;

	for (unsigned i = 0; i < config->shm_count; i++)
		segment_tend(outputs, i, turn);
	for (unsigned i = 0; i < config->sock_count; i++)
		sock_tend(outputs, config->shm_count + i, turn);
}
