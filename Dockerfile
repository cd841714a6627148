FROM python:3.12-slim AS build
WORKDIR /source
COPY . .
RUN python -m venv /opt/tercet && /opt/tercet/bin/pip install --no-cache-dir -c constraints.txt .

FROM python:3.12-slim
RUN useradd --uid 10001 --create-home tercet
COPY --from=build /opt/tercet /opt/tercet
ENV PATH=/opt/tercet/bin:$PATH
USER tercet
# Without TERCET_DATABASE_URL the SQLite file is made here.
WORKDIR /home/tercet
VOLUME /home/tercet
EXPOSE 8000
# Some hosts choose the port, and name it in PORT.
CMD ["sh", "-c", "exec tercet serve --host 0.0.0.0 --port ${PORT:-8000}"]
